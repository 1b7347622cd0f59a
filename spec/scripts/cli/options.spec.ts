import { expect, it } from "vitest";
import { CommandLine } from "../../../scripts/cli/options.js";

const OPTIONS = { count: { short: "n", value: "N", help: "" }, quiet: { short: "q", help: "" } };

it("reads every spelling of an option, on either side of an operand", () => {
  const line = new CommandLine(["-n1", "-qn", "2", "a", "--count=3", "--count", "4", "--", "-q"], OPTIONS);
  expect(line.all("count")).toEqual(["1", "2", "3", "4"]);
  expect(line.integer("count", 0, 9)).toBe(4);
  expect(line.has("quiet")).toBe(true);
  expect(line.operands).toEqual(["a", "-q"]);
});

it("can leave all after the first operand alone", () => {
  const line = new CommandLine(["-q", "a", "--", "--other", "-n"], OPTIONS, { stopAtOperand: true });
  expect(line.operands).toEqual(["a", "--", "--other", "-n"]);
});

it.each([
  [["--other"], "unknown option --other"],
  [["--constructor"], "unknown option --constructor"],
  [["-n"], "-n needs a value: -n N"],
  [["--quiet=no"], "--quiet takes no value"],
  [["-n", "1.5"], '--count must be a whole number from 1 to 9, not "1.5"'],
  [["-n", "10"], 'not "10"'],
  [["-n", ""], 'not ""'],
])("refuses %j", (args, message) => {
  expect(() => new CommandLine(args, OPTIONS).integer("count", 1, 9)).toThrow(message);
});
