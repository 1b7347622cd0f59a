import { type Declaration, type Entry, entryTable } from "../ngx/declare.js";
import { UNSUPPORTED, type UnsupportedName, unsupportedTable } from "../ngx/unsupported.js";
import type { Runtime } from "../request/runtime.js";
import { LuaTable, type LuaValue } from "../vm/index.js";

/** A module that `require` finds without a file on `package.path`. */
export interface BuiltInModule {
  readonly name: string;
  /** One line. */
  readonly summary: string;
  /** Its functions, for the API reference. */
  readonly entries?: readonly Declaration[];
  /** Using it raises an error that says so; this is the reason, or what to use. */
  readonly unsupported?: string;
  /** Wins over a file on `package.path`. Otherwise the user's file wins. */
  readonly alwaysOurs?: boolean;
  /** Wins over a file that needs ffi, as the original does, which would be several times slower here or needs its own C. */
  readonly replacesFfiCopy?: boolean;
  /** Runs once for each runtime, inside the first `require`. It may `call` Lua, but cannot wait. */
  load(runtime: Runtime): LuaValue;
}

/** The declaration of a function that is made elsewhere. */
export function declare(syntax: string, summary: string, phases?: Declaration["phases"]): Declaration {
  return { path: /\w+[.:]\w+/.exec(syntax)![0], syntax, summary, phases };
}

/** A module of lua-resty-core. Any other copy calls into nginx, so ours always wins. */
export const coreModule = (name: string, summary: string, entries: readonly Entry[] = []): BuiltInModule => ({
  name,
  summary,
  entries,
  alwaysOurs: true,
  load: (runtime) => entryTable(runtime, entries, LuaTable.fromRecord({ version: "0.1.32" })),
});

/** It loads, so that code which only requires it still runs. */
export const unsupportedModule = (name: UnsupportedName): BuiltInModule => ({
  name,
  summary: "Not supported.",
  unsupported: UNSUPPORTED[name],
  alwaysOurs: true,
  load: () => unsupportedTable(name),
});
