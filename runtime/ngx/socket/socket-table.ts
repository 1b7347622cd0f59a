import type { Runtime } from "../../request/runtime.js";
import { argumentError, type Bytes, checkTable, luaError, LuaTable, type LuaValue } from "../../vm/index.js";
import { NULL, toNumber, typeName, Userdata } from "../../vm/index.js";
import { type Entry, entryTable } from "../declare.js";
import { joinFragments, plainText } from "../fragments.js";
import type { HeldSocket } from "./held-socket.js";

/** As in ngx_lua, the methods are their own metatable. */
export function socketMetatable(runtime: Runtime, methods: readonly Entry[]): LuaTable {
  const metatable = entryTable(runtime, methods);
  metatable.set("__index", metatable);
  return metatable;
}

/** Lua sees a socket as a table, in which libraries may keep fields of their own. */
export function socketTable(socket: HeldSocket, metatable: LuaTable): LuaTable {
  const table = new LuaTable([new Userdata(socket)]);
  table.setMetatable(metatable);
  return table;
}

export function socketOf<Kind>(self: LuaValue, kind: abstract new (runtime: Runtime) => Kind): Kind {
  const handle = checkTable(self, 1).get(1);
  if (handle instanceof Userdata && handle.data instanceof kind) return handle.data;
  throw argumentError(1, "socket expected, got another table");
}

/** `wording` is ngx_lua's, up to the number of arguments that came. */
export function checkCount(args: readonly LuaValue[], least: number, most: number, wording: Bytes): void {
  if (args.length < least || args.length > most) throw luaError(`${wording} ${args.length}`);
}

/** Milliseconds; anything but a number is 0, the location's setting. */
export function readTimeout(value: LuaValue): number {
  const timeout = Math.trunc(toNumber(value) ?? 0) || 0;
  if (timeout < 0 || timeout >= 2 ** 31) throw luaError("bad timeout value");
  return timeout;
}

/** The argument of `send`. */
export function readPayload(value: LuaValue): Bytes {
  if (value instanceof LuaTable) return joinFragments(value, 2);
  const bytes = value === NULL ? undefined : plainText(value);
  if (bytes !== undefined) return bytes;
  throw argumentError(2, `string, number, boolean, nil, or array table expected, got ${typeName(value)}`);
}
