import { existsSync } from "node:fs";
import { createRuntime } from "../../../runtime/create-runtime.js";
import { loadLuaFile } from "../../../runtime/stdlib/index.js";
import { logToStandardError } from "../../../runtime/stdlib/io/log/index.js";
import {
  decodeUtf8,
  encodeUtf8,
  firstResult,
  LuaError,
  LuaTable,
  type LuaValue,
  rawToString,
} from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { CommandLine, type Option } from "../options.js";
import { includePathOf } from "../runtime-options.js";
import { BUSTED_OPTIONS, OPTIONS, type TestCommandLine } from "./options.js";
import { isFormat, unsupportedFormat } from "./report/formats.js";

export const BUSTED_FILE = ".busted";

const textsOf = (value: LuaValue): string[] =>
  (value instanceof LuaTable ? value.array : [value]).map((item) => decodeUtf8(rawToString(item)));

function runFile(line: TestCommandLine): LuaValue {
  const path = encodeUtf8(`${includePathOf(line)};;`);
  // Standard output may turn out to be a report's.
  const runtime = createRuntime({ path, ffi: !line.has("no-ffi"), stdout: logToStandardError });
  try {
    return firstResult(runtime.vm.call(loadLuaFile(runtime.vm, BUSTED_FILE)));
  } catch (error) {
    throw error instanceof LuaError ? new CommandError(decodeUtf8(rawToString(error.value))) : error;
  } finally {
    runtime.close();
  }
}

function readTask(line: TestCommandLine): Map<string, LuaValue> {
  const name = line.last("run");
  const tasks = runFile(line);
  if (!(tasks instanceof LuaTable)) throw new CommandError(`${BUSTED_FILE} must return a table of tasks`);
  if (name !== undefined && tasks.get(name) === undefined)
    throw new CommandError(`${BUSTED_FILE} has no task "${name}"`);
  const settings = new Map<string, LuaValue>();
  for (const task of [tasks.get("_all"), tasks.get(name ?? "default")]) {
    if (task instanceof LuaTable) task.forEach((value, key) => settings.set(rawToString(key), value));
  }
  return settings;
}

export interface Settings {
  readonly line: TestCommandLine;
  /** About the parts of `.busted` that have no effect. */
  readonly warnings: readonly string[];
}

/** Fills in what the command line leaves unsaid from the `.busted` file of the working folder, if there is one. */
export function withBustedFile(line: TestCommandLine): Settings {
  const warnings: string[] = [];
  if (!existsSync(BUSTED_FILE) && !line.has("run")) return { line, warnings };
  const warn = (message: string) => warnings.push(message);
  const known: Readonly<Record<string, Option>> = { ...BUSTED_OPTIONS, handlers: OPTIONS.handlers };
  const args: string[] = [];
  let operands = line.operands;
  for (const [key, value] of readTask(line)) {
    const isNegated = Object.hasOwn(known, `no-${key}`);
    const name = isNegated ? `no-${key}` : key;
    if (key === "ROOT") operands = operands.length > 0 ? operands : textsOf(value);
    else if (!Object.hasOwn(known, name))
      warn(`the option "${key}" of ${BUSTED_FILE} is not supported, and has no effect`);
    else if (line.given.some((option) => option.name === name)) continue;
    else if (name === "output" && !isFormat(textsOf(value)[0]))
      warn(`${BUSTED_FILE}: ${unsupportedFormat(textsOf(value)[0])}`);
    else if (known[name].value) args.push(...textsOf(value).map((text) => `--${name}=${text}`));
    else if ((value === false) === isNegated) args.push(`--${name}`);
  }
  const merged = new CommandLine([...args, "--", ...operands], OPTIONS);
  merged.given.push(...line.given);
  return { line: merged, warnings };
}
