import { readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { usageError } from "../command-error.js";
import { luaFilesUnder } from "../lua-files.js";
import { CommandLine, describeOptions } from "../options.js";
import { RUNTIME_OPTIONS } from "../runtime-options.js";
import { type Installation, installationFor } from "./installation.js";
import { writeNewFiles } from "./new-files.js";
import { starterFiles } from "./starter.js";

const OPTIONS = { help: RUNTIME_OPTIONS.help };

const HELP = `Usage: run-lua init DIR

Starts a handler folder: one handler, its spec, and a .luarc.json that gives an editor completion for ngx.
DIR may exist. If one of the files does, nothing is written.

${describeOptions(OPTIONS)}`;

/** Hidden, so that it is not served. */
const COPIED_DEFINITIONS = ".lua-definitions";

export async function run(args: string[]): Promise<number> {
  const line = new CommandLine(args, OPTIONS);
  if (line.has("help")) {
    console.log(HELP);
    return 0;
  }
  const [folder, extra] = line.operands;
  if (!folder) throw usageError("init needs a folder, such as: run-lua init app");
  if (extra !== undefined) throw usageError(`init takes one folder, but got "${folder}" and "${extra}"`);

  const installation = installationFor(resolve(folder));
  const isCopied = installation.kind === "temporary";
  const files = starterFiles(isCopied ? COPIED_DEFINITIONS : installation.definitions);
  const written = [...files.keys(), ...(isCopied ? [COPIED_DEFINITIONS] : [])];
  for (const file of isCopied ? luaFilesUnder(installation.definitions) : []) {
    files.set(join(COPIED_DEFINITIONS, relative(installation.definitions, file)), readFileSync(file, "utf8"));
  }
  writeNewFiles(new Map([...files].map(([file, text]) => [join(folder, file), text])));

  for (const file of written) console.log(`Wrote ${join(folder, file)}`);
  console.log(`\n${nextSteps(folder, installation)}`);
  return 0;
}

/** As a shell must be given it. */
function quoted(folder: string): string {
  const path = folder.startsWith("-") ? `./${folder}` : folder;
  return /^[\w./@+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

function nextSteps(folder: string, { kind }: Installation): string {
  const command = kind === "local" ? "npx run-lua" : "run-lua";
  return [
    kind === "temporary" ? "Install this package to have the command run-lua. Then:" : "Next:",
    ...(resolve(folder) === process.cwd() ? [] : [`  cd ${quoted(folder)}`]),
    `  ${command} test`,
    `  ${command} serve . --watch --dev`,
    "  curl 'http://127.0.0.1:8080/?name=Ada'",
    "",
    "For completion, open the folder in an editor that has the Lua language server.",
  ].join("\n");
}
