import { existsSync, statSync } from "node:fs";
import { basename, normalize } from "node:path";
import { encodeUtf8, firstResult, type LuaTable, type Vm } from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { filesUnder } from "../lua-files.js";
import type { TestCommandLine } from "./options.js";

/** The files that were named, and the spec files in the folders that were. */
export function findSpecFiles(line: TestCommandLine, vm: Vm, warn: (message: string) => void): string[] {
  const find = (vm.globals.get("string") as LuaTable).get("find");
  const matches = (file: string, patterns: readonly string[]) =>
    patterns.some((pattern) => firstResult(vm.call(find, encodeUtf8(basename(file)), encodeUtf8(pattern))));
  const patterns = line.has("pattern") ? line.all("pattern") : ["_spec"];
  const isSpec = (file: string) => matches(file, patterns) && !matches(file, line.all("exclude-pattern"));

  const roots = line.operands.length > 0 ? line.operands : [existsSync("spec") ? "spec" : "."];
  const files = roots.flatMap((root) => {
    const entry = statSync(root, { throwIfNoEntry: false });
    if (entry === undefined) throw new CommandError(`cannot find the spec file or folder ${root}`);
    if (!entry.isDirectory()) return [normalize(root)];
    const found = filesUnder(root).filter((file) => /\.(lua|moon)$/.test(file) && isSpec(file));
    const isUncompiled = (file: string) => file.endsWith(".moon") && !found.includes(file.replace(/moon$/, "lua"));
    for (const file of found.filter(isUncompiled)) warn(`${file} is not run: compile MoonScript to Lua with moonc`);
    return found.filter((file) => file.endsWith(".lua"));
  });
  if (files.length > 0) return [...new Set(files)];
  throw new CommandError(`no spec files in ${roots.join(", ")}: no Lua file's name matches ${patterns.join(" or ")}`);
}
