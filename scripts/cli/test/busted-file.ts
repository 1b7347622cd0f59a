import { existsSync } from "node:fs";
import { createRuntime } from "../../../runtime/create-runtime.js";
import { loadLuaFile } from "../../../runtime/stdlib/index.js";
import {
  decodeUtf8,
  encodeUtf8,
  firstResult,
  LuaTable,
  type LuaValue,
  rawToString,
} from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { CommandLine, type Option } from "../options.js";
import { includePathOf } from "../runtime-options.js";
import { BUSTED_OPTIONS, OPTIONS, type TestCommandLine } from "./options.js";

const FILE = ".busted";

const textsOf = (value: LuaValue): string[] =>
  (value instanceof LuaTable ? value.array : [value]).map((item) => decodeUtf8(rawToString(item)));

function readTask(line: TestCommandLine): Map<string, LuaValue> {
  const name = line.last("run");
  const runtime = createRuntime({ path: encodeUtf8(`${includePathOf(line)};;`), ffi: !line.has("no-ffi") });
  const tasks = firstResult(runtime.vm.call(loadLuaFile(runtime.vm, FILE)));
  runtime.close();
  if (!(tasks instanceof LuaTable)) throw new CommandError(`${FILE} must return a table of tasks`);
  if (name !== undefined && tasks.get(name) === undefined) throw new CommandError(`${FILE} has no task "${name}"`);
  const settings = new Map<string, LuaValue>();
  for (const task of [tasks.get("_all"), tasks.get(name ?? "default")]) {
    if (task instanceof LuaTable) task.forEach((value, key) => settings.set(rawToString(key), value));
  }
  return settings;
}

/** Fills in what the command line leaves unsaid from the `.busted` file of the working folder, if there is one. */
export function withBustedFile(line: TestCommandLine, warn: (message: string) => void): TestCommandLine {
  if (!existsSync(FILE) && !line.has("run")) return line;
  const known: Readonly<Record<string, Option>> = BUSTED_OPTIONS;
  const args: string[] = [];
  let operands = line.operands;
  for (const [key, value] of readTask(line)) {
    const isNegated = Object.hasOwn(known, `no-${key}`);
    const name = isNegated ? `no-${key}` : key;
    if (key === "ROOT") operands = operands.length > 0 ? operands : textsOf(value);
    else if (!Object.hasOwn(known, name)) warn(`the option "${key}" of ${FILE} is not supported, and has no effect`);
    else if (line.given.some((option) => option.name === name)) continue;
    else if (known[name].value) args.push(...textsOf(value).map((text) => `--${name}=${text}`));
    else if ((value === false) === isNegated) args.push(`--${name}`);
  }
  const merged = new CommandLine([...args, "--", ...operands], OPTIONS);
  merged.given.push(...line.given);
  return merged;
}
