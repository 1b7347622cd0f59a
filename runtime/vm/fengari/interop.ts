import { luaError } from "../debug/errors.js";
import { attempt, call } from "../execution/call.js";
import { runningCoroutine } from "../execution/coroutine.js";
import { index, setIndex } from "../execution/indexing.js";
import { LuaError } from "../execution/lua-error.js";
import { metamethod } from "../execution/metatables.js";
import { length, toStringValue } from "../execution/operators.js";
import { bufferFromBytes, encodeUtf8 } from "../values/bytes.js";
import { LuaFunction, type Native, nativeFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import { Userdata } from "../values/userdata.js";
import { type LuaKey, type LuaObject, type LuaValue, resultList, type Results } from "../values/value.js";
import type { Vm } from "../vm.js";
import { type CFunction, loadCApi, type Pusher } from "./c-api.js";
import { bytesOf } from "./internals.js";

/** The metamethods through which `js.createproxy` asks a Lua object about itself. */
const PROXY_TRAPS = [
  "construct",
  "defineProperty",
  "getOwnPropertyDescriptor",
  "getPrototypeOf",
  "ownKeys",
  "setPrototypeOf",
];

/**
 * fengari-interop, running on Fengari's C API in a state of its own. Each side sees the other's objects as userdata
 * whose metamethods reach across, and an object that crosses back is itself again.
 */
export class Interop {
  /** What `require "js"` gives. */
  readonly library: LuaTable;
  private readonly c = loadCApi();
  private readonly L = this.c.luaL_newstate();
  private readonly pushers = new WeakMap<LuaObject, Pusher>();
  /** By the block of memory of a userdata in Fengari's state. */
  private readonly ours = new WeakMap<object, LuaObject>();
  private readonly symbols = new Map<symbol, LuaObject>();
  readonly objectMetatable = new LuaTable();

  constructor(
    private readonly vm: Vm,
    /** Runs a callback that comes from the event loop, when no Lua is running. It throws a failure's LuaError. */
    private readonly callFromOutside: (callee: LuaFunction, args: LuaValue[]) => Results,
    /** Runs whenever JavaScript has returned to Lua, and may stop the Lua by throwing. */
    private readonly afterCall: () => void,
  ) {
    const { c, L } = this;
    c.luaopen_js(L);
    this.library = this.popTable(new LuaTable());
    c.luaL_getmetatable(L, bufferFromBytes("js object"));
    this.popTable(this.objectMetatable);
  }

  /** The live object as Lua sees it. */
  wrap(value: unknown): LuaValue {
    this.c.lua_checkstack(this.L, 4);
    this.c.push(this.L, value);
    return this.pop();
  }

  /** The live JavaScript object behind a wrapped one, or a live view of a Lua object. */
  unwrap(value: LuaValue): unknown {
    this.push(value);
    const unwrapped = this.c.tojs(this.L, -1);
    this.c.lua_pop(this.L, 1);
    return unwrapped;
  }

  private popTable(table: LuaTable): LuaTable {
    const { c, L } = this;
    for (c.lua_pushnil(L); c.lua_next(L, -2);) {
      const value = this.pop();
      table.set(this.read(-1) as LuaKey, value);
    }
    c.lua_pop(L, 1);
    return table;
  }

  private pop(): LuaValue {
    const value = this.read(-1);
    this.c.lua_pop(this.L, 1);
    return value;
  }

  private popAbove(base: number): LuaValue[] {
    const values = Array.from({ length: this.c.lua_gettop(this.L) - base }, (_, i) => this.read(base + 1 + i));
    this.c.lua_settop(this.L, base);
    return values;
  }

  private read(position: number): LuaValue {
    const { c, L } = this;
    const type = c.lua_type(L, position);
    if (type === c.LUA_TNIL) return undefined;
    if (type === c.LUA_TBOOLEAN) return c.lua_toboolean(L, position);
    if (type === c.LUA_TNUMBER) return c.lua_tonumber(L, position);
    if (type === c.LUA_TSTRING) return bytesOf(c.lua_tostring(L, position));
    const pusher = c.lua_toproxy(L, position);
    if (type === c.LUA_TFUNCTION) {
      return nativeFunction((...args) => {
        try {
          return this.callAcross(pusher, args);
        } finally {
          this.afterCall();
        }
      });
    }
    const block = c.lua_touserdata(L, position);
    let object = typeof block === "symbol" ? this.symbols.get(block) : this.ours.get(block);
    if (object === undefined) {
      this.pushers.set(
        (object = new Userdata(block, typeof block === "symbol" ? undefined : this.objectMetatable)),
        pusher,
      );
      if (typeof block === "symbol") this.symbols.set(block, object);
      else this.ours.set(block, object);
    }
    return object;
  }

  private push(value: LuaValue): void {
    const { c, L } = this;
    c.lua_checkstack(L, 4);
    if (value === undefined) c.lua_pushnil(L);
    else if (typeof value === "boolean") c.lua_pushboolean(L, value);
    else if (typeof value === "number") c.lua_pushnumber(L, value);
    else if (typeof value === "string") c.lua_pushstring(L, bufferFromBytes(value));
    else if (this.pushers.has(value)) this.pushers.get(value)!(L);
    else {
      this.ours.set(c.lua_newuserdata(L), value);
      this.pushers.set(value, c.lua_toproxy(L, -1));
      c.lua_newtable(L);
      for (const [event, handler] of Object.entries(this.handlersFor(value))) {
        c.lua_pushcfunction(L, this.callBack(handler));
        c.lua_setfield(L, -2, bufferFromBytes(event));
      }
      c.lua_setmetatable(L, -2);
    }
  }

  private handlersFor(object: LuaObject): Record<string, Native> {
    const handlers: Record<string, Native> = {
      __index: index,
      __newindex: setIndex,
      __len: length,
      __tostring: toStringValue,
      __call: call,
      __pairs: (table) => call(this.vm.globals.get("pairs"), table),
    };
    const metatable = object instanceof LuaTable || object instanceof Userdata ? object.metatable : undefined;
    for (const trap of PROXY_TRAPS) {
      if (metatable?.get(trap) instanceof LuaFunction)
        handlers[trap] = (...args) => call(metamethod(object, trap), ...args);
    }
    return handlers;
  }

  private callAcross(pushFunction: Pusher, args: LuaValue[]): LuaValue[] {
    const { c, L } = this;
    const base = c.lua_gettop(L);
    c.lua_checkstack(L, 1);
    pushFunction(L);
    for (const argument of args) this.push(argument);
    if (c.lua_pcall(L, args.length, c.LUA_MULTRET, 0) === c.LUA_OK) return this.popAbove(base);
    const thrown = c.tojs(L, -1);
    const [value] = this.popAbove(base);
    if (thrown instanceof LuaError) throw thrown;
    throw thrown instanceof Error ? luaError(encodeUtf8(String(thrown))) : new LuaError(value);
  }

  private callBack(handler: Native): CFunction {
    const callee = nativeFunction(handler);
    return (L) => {
      const args = this.popAbove(0);
      const inside = runningCoroutine()?.vm === this.vm;
      const outcome = attempt(() => (inside ? call(callee, ...args) : this.callFromOutside(callee, args)));
      const results = outcome instanceof LuaError ? [outcome.value] : resultList(outcome);
      for (const result of results) this.push(result);
      return outcome instanceof LuaError ? this.c.lua_error(L) : results.length;
    };
  }
}
