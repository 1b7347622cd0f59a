import { expect, it } from "vitest";
import { parseTimings } from "../../scripts/bench/vm/engines.js";
import { report } from "../../scripts/bench/vm/report.js";

it("gives ratios to the baseline, their geometric mean, and marks wrong results", () => {
  const { table, disagreeing } = report(
    [
      new Map([
        ["fast", parseTimings("a 5.00 1\nsome other output\nb 80.00 2\n")],
        ["base", parseTimings("a 10.00 1\nb 10.00 2\n")],
        ["odd", parseTimings("a 10.00 1\nb 10.00 3\n")],
      ]),
    ],
    "base",
  );
  const rows = table.split("\n").map((row) => row.replace(/ +/g, " "));
  expect(rows.slice(2)).toEqual([
    "| a | 10.0 | 0.50 | 1.00 |",
    "| b | 10.0 | 8.00 | 1.00 (wrong result) |",
    "| geometric mean | | 2.00 | 1.00 |",
  ]);
  expect(disagreeing).toEqual(["odd"]);
});

it("gives the median of the rounds' ratios with their spread, and marks a result that is wrong in one round", () => {
  const round = (base: number, ours: number, checksum = 1) =>
    new Map([
      ["base", parseTimings(`a ${base} 1\n`)],
      ["ours", parseTimings(`a ${ours} ${checksum}\n`)],
    ]);
  const { table, disagreeing } = report([round(10, 9), round(40, 20, 2), round(20, 4)], "base");
  const rows = table.split("\n").map((row) => row.replace(/ +/g, " "));
  expect(rows.slice(2)).toEqual([
    "| a | 20.0 | 0.50 (0.20 to 0.90) (wrong result) |",
    "| geometric mean | | 0.50 (0.20 to 0.90) |",
  ]);
  expect(disagreeing).toEqual(["ours"]);
});
