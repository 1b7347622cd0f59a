// Which reports the options ask for, and where each one goes.

import { resolve } from "node:path";
import { bufferFromBytes, type Bytes } from "../../../../runtime/vm/index.js";
import { usageError } from "../../command-error.js";
import type { Output } from "../../script/output.js";
import type { TestCommandLine } from "../options.js";
import { inColour, plain } from "./colours.js";
import { GtestReport } from "./gtest.js";
import { jsonReport } from "./json.js";
import { JunitReport } from "./junit.js";
import type { Report } from "./recorder.js";
import { saveReport } from "./save.js";
import { TapReport } from "./tap.js";
import { TerminalReport } from "./terminal.js";

const FORMATS = ["utfTerminal", "plainTerminal", "gtest", "junit", "TAP", "json"] as const;
const COLOUR_ARGUMENTS = ["--color", "--plain"];

type Format = (typeof FORMATS)[number];

const findFormat = (name: string): Format | undefined =>
  FORMATS.find((format) => name === format || name === `busted.outputHandlers.${format}`);

export const isFormat = (name: string): boolean => findFormat(name) !== undefined;

export const unsupportedFormat = (name: string): string =>
  `the output handler "${name}" is not supported: there are ${FORMATS.join(", ")}`;

function formatOf(line: TestCommandLine): Format {
  const name = line.last("output") ?? "utfTerminal";
  const format = findFormat(name);
  if (format === undefined) throw usageError(unsupportedFormat(name));
  return line.has("list") ? "utfTerminal" : format;
}

const argumentsOf = (line: TestCommandLine): string[] => line.all("Xoutput").flatMap((list) => list.split(","));

const junitFileOf = (line: TestCommandLine): string | undefined =>
  formatOf(line) === "junit" ? argumentsOf(line).find((word) => !COLOUR_ARGUMENTS.includes(word)) : undefined;

/** Whether a program will read standard output, which must then hold nothing but the report. */
export const ownsStandardOutput = (line: TestCommandLine): boolean =>
  ["junit", "TAP", "json"].includes(formatOf(line)) && junitFileOf(line) === undefined;

export function openReports(line: TestCommandLine, output: Output, warn: (message: string) => void): Report[] {
  const format = formatOf(line);
  const file = junitFileOf(line);
  const words = argumentsOf(line);
  for (const word of words.filter((word) => word !== file && !COLOUR_ARGUMENTS.includes(word))) {
    warn(`-Xoutput ${word} has no effect on ${format}`);
  }
  const write = output.writeDirectly;
  const toStandardError = output.log.bind(output);
  if (format === "TAP") return [new TapReport(write)];
  if (format === "json") return [jsonReport(write, toStandardError)];
  if (format === "junit" && file === undefined) return [new JunitReport(write, toStandardError)];

  const suitsColour = process.getBuiltinModule("node:tty").isatty(1) && !process.env.NO_COLOR;
  const isPlain = format === "plainTerminal" || words.includes("--plain");
  const paint = words.includes("--color") || (suitsColour && !isPlain) ? inColour : plain;
  if (format === "gtest") return [new GtestReport(write, paint)];
  const terminal = new TerminalReport(write, paint, line.has("verbose"));
  if (file === undefined) return [terminal];

  // Now, so that a bad path is found before the run, and a run that is killed leaves no earlier verdict.
  const path = resolve(file);
  saveReport("the report", path, "");
  const save = (xml: Bytes) => saveReport("the report", path, bufferFromBytes(xml));
  return [terminal, new JunitReport(save, () => {})];
}
