import { functionTable, LuaTable, type Native, NONE } from "../vm/index.js";

const SYSTEMS: Partial<Record<NodeJS.Platform, string>> = {
  linux: "Linux",
  darwin: "OSX",
  win32: "Windows",
  freebsd: "BSD",
  openbsd: "BSD",
  netbsd: "BSD",
};

export const OPERATING_SYSTEM = SYSTEMS[process.platform] ?? "POSIX";
export const ARCHITECTURE = process.arch === "ia32" ? "x86" : process.arch;

/** These only steer a compiler, and never change what a program computes. */
const hint: Native = () => NONE;

/** A `jit` table as on a LuaJIT whose compiler is off, so that libraries choose their plain-Lua paths. */
export function openJit(): LuaTable {
  const library = LuaTable.fromRecord({
    version: "LuaJIT 2.1.0-beta3",
    version_num: 20100,
    os: OPERATING_SYSTEM,
    arch: ARCHITECTURE,
    opt: functionTable({ start: hint }),
  });
  return functionTable({ on: hint, off: hint, flush: hint, attach: hint, status: () => false }, library);
}
