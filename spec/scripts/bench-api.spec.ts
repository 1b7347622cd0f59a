import { expect, it } from "vitest";
import { report } from "../../scripts/bench/api/report.js";
import { parseTimings } from "../../scripts/bench/vm/engines.js";

it("gives each job's median ratio, each family's mean and worst, and the jobs with another checksum", () => {
  const nginx = parseTimings("re/a 10 1\nre/b 10 2\nother 10 3\n");
  const rounds = [
    "re/a 5 1\nre/b 80 2\nother 20 3",
    "re/a 4 1\nre/b 90 2\nother 20 4",
    "re/a 20 1\nre/b 20 2\nother 20 3",
  ].map((output) => ({ nginx, product: parseTimings(output) }));
  const { text, disagreeing } = report(rounds);
  const rows = text.split("\n").map((row) => row.replace(/ +/g, " "));
  expect(rows).toContain("| re/a | 10.0 | 0.50 | 0.40 to 2.00 |");
  expect(rows.slice(-2)).toEqual([
    "| re | 2.00 | 1.90 to 2.00 | 8.00 (re/b) |",
    "| all | 2.00 | 1.93 to 2.00 | 8.00 (re/b) |",
  ]);
  expect(disagreeing).toEqual(["other"]);
});
