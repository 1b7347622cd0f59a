import { expect, it } from "vitest";
import { parseTimings } from "../../scripts/bench/vm/engines.js";
import { report } from "../../scripts/bench/vm/report.js";

it("gives ratios to the baseline, their geometric mean, and marks wrong results", () => {
  const { table, disagreeing } = report(
    new Map([
      ["fast", parseTimings("a 5.00 1\nsome other output\nb 80.00 2\n")],
      ["base", parseTimings("a 10.00 1\nb 10.00 2\n")],
      ["odd", parseTimings("a 10.00 1\nb 10.00 3\n")],
    ]),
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
