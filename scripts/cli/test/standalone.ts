// `require "busted.runner"()` in a script, which runs specs without `run-lua test`.

import { Request } from "../../../runtime/request/request.js";
import { type Bytes, decodeUtf8, LuaTable, rawToString } from "../../../runtime/vm/index.js";
import { usageError } from "../command-error.js";
import { RUNTIME_OPTIONS } from "../runtime-options.js";
import type { Output } from "../script/output.js";
import { withBustedFile } from "./busted-file.js";
import { readCommandLine } from "./options.js";
import { runSpecs } from "./run.js";

/** Runs `file` as the only spec, or else the specs that `arg` names. It resolves to the exit status. */
export async function runStandalone(script: Request, file: Bytes | undefined, output: Output): Promise<number> {
  const { runtime, host } = script;
  const arg = runtime.vm.globals.get("arg");
  const args = arg instanceof LuaTable ? arg.array.map((word) => decodeUtf8(rawToString(word))) : [];
  const line = readCommandLine(args);
  if (line.has("watch")) throw usageError("--watch needs the command run-lua test");
  const tooLate = line.given.find(({ name }) => Object.hasOwn(RUNTIME_OPTIONS, name));
  if (tooLate) throw usageError(`--${tooLate.name} must come before the script's name`);
  if (file !== undefined) {
    if (line.operands.length > 0) throw usageError(`a spec that runs by itself takes no "${line.operands[0]}"`);
    line.operands.push(decodeUtf8(file));
  }
  const { line: merged, warnings } = withBustedFile(line);
  const late = merged.has("handlers")
    ? ['only run-lua test takes "handlers" from .busted: a script needs --handlers']
    : [];
  return runSpecs({ line: merged, warnings: [...warnings, ...late] }, output, async () => new Request(runtime, host));
}
