import { statSync } from "node:fs";
import { resolve } from "node:path";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { CommandError, usageError } from "../command-error.js";
import { CommandLine, describeOptions } from "../options.js";
import { counted, escapeControls } from "../printable.js";
import { includePathOf, RUNTIME_OPTIONS } from "../runtime-options.js";
import { Output } from "../script/output.js";
import { analyse, type Analysis } from "./analyse.js";
import type { Finding } from "./finding.js";
import { sarifOf } from "./sarif.js";

const { config, prefix, include, help } = RUNTIME_OPTIONS;

const OPTIONS = {
  config,
  prefix,
  include,
  module: { value: "NAME", help: "a JavaScript module that the application will supply" },
  strict: { help: "fail on warnings too" },
  json: { help: "print the findings as JSON" },
  sarif: { help: "print the findings as SARIF 2.1.0, for code scanning" },
  help,
};

const HELP = `Usage: run-lua check DIR | -c nginx.conf [options]

Reports what would not work in a folder of handlers or a configuration, and in the modules that they require.
It runs nothing. The exit status is 1 if there is an error.

${describeOptions(OPTIONS)}`;

const countOf = (findings: readonly Finding[], severity: Finding["severity"]): number =>
  findings.filter((finding) => finding.severity === severity).length;

function describe({ checked, findings }: Analysis): string {
  const lines = findings.flatMap(({ file, line, severity, message, advice }) => [
    `${file}:${line}: ${severity}: ${message}`,
    `    ${advice}`,
  ]);
  const counts = (["error", "warning"] as const).map((severity) => counted(countOf(findings, severity), severity));
  const verdict = findings.length === 0 ? "No problems" : counts.join(" and ");
  return [...lines.map(escapeControls), `${verdict} in ${counted(checked, "piece")} of Lua.`].join("\n");
}

export async function run(args: string[]): Promise<number> {
  const line = new CommandLine(args, OPTIONS);
  if (line.has("help")) {
    console.log(HELP);
    return 0;
  }
  if (line.has("json") && line.has("sarif")) throw usageError("check prints --json or --sarif, not both");
  const [handlers, ...others] = line.operands;
  const source = { handlers, config: line.last("config"), configPrefix: line.last("prefix") };
  if (others.length > 0 || (handlers ?? source.config) === undefined) {
    throw usageError("check needs one folder, or -c nginx.conf");
  }
  if (handlers !== undefined && !statSync(handlers, { throwIfNoEntry: false })?.isDirectory()) {
    throw new CommandError(`${handlers} is not a folder; a configuration goes after -c`);
  }

  // NAME=FILE, as the other commands take it, will do too.
  const modules = line.all("module").map((value) => value.split("=")[0]);
  const analysis = analyse(source, { includePath: includePathOf(line), modules });
  const { checked, findings } = analysis;
  if (checked === 0 && findings.length === 0 && source.config === undefined) {
    throw new CommandError(`there is no Lua file in ${resolve(handlers)}`);
  }
  const errors = countOf(findings, "error");
  const data = line.has("sarif")
    ? sarifOf(findings)
    : { checked, errors, warnings: findings.length - errors, findings };
  const report = line.has("json") || line.has("sarif") ? JSON.stringify(data, undefined, 2) : describe(analysis);
  const output = new Output();
  output.write(encodeUtf8(`${report}\n`));
  output.flush();
  return (line.has("strict") ? findings.length : errors) > 0 ? 1 : 0;
}
