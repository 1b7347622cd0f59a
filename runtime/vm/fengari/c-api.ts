// A private, complete Fengari with fengari-interop loaded against it, and the part of their APIs that we call.
import { patchStrings } from "./compiler.js";
import { evaluate, privateFengari } from "./loader.js";

export type State = { readonly state: unique symbol };
export type CFunction = (L: State) => number;
/** Pushes the value that it was made from. */
export type Pusher = (L: State) => void;

export interface CApi {
  readonly LUA_OK: number;
  readonly LUA_MULTRET: number;
  readonly LUA_TNIL: number;
  readonly LUA_TBOOLEAN: number;
  readonly LUA_TNUMBER: number;
  readonly LUA_TSTRING: number;
  readonly LUA_TFUNCTION: number;
  lua_checkstack(L: State, room: number): boolean;
  lua_error(L: State): never;
  lua_gettop(L: State): number;
  lua_newtable(L: State): void;
  lua_newuserdata(L: State): object;
  lua_next(L: State, index: number): number;
  lua_pcall(L: State, argumentCount: number, resultCount: number, handler: number): number;
  lua_pop(L: State, count: number): void;
  lua_pushboolean(L: State, value: boolean): void;
  lua_pushcfunction(L: State, run: CFunction): void;
  lua_pushnil(L: State): void;
  lua_pushnumber(L: State, value: number): void;
  lua_pushstring(L: State, value: Uint8Array): void;
  lua_setfield(L: State, index: number, name: Uint8Array): void;
  lua_setmetatable(L: State, index: number): void;
  lua_settop(L: State, index: number): void;
  lua_toboolean(L: State, index: number): boolean;
  lua_tonumber(L: State, index: number): number;
  lua_toproxy(L: State, index: number): Pusher;
  lua_tostring(L: State, index: number): Uint8Array;
  lua_touserdata(L: State, index: number): object | symbol;
  lua_type(L: State, index: number): number;
  luaL_getmetatable(L: State, name: Uint8Array): number;
  luaL_newstate(): State;
  luaopen_js: CFunction;
  push(L: State, value: unknown): void;
  tojs(L: State, index: number): unknown;
}

let api: CApi | undefined;

export function loadCApi(): CApi {
  if (api !== undefined) return api;
  const load = privateFengari({ patches: { lstring: patchStrings } });
  // Only what fengari-interop reads: Fengari's other libraries would load packages that we have no use for.
  const fengari = {
    ...load<object>("fengaricore"),
    lua: load<object>("lua"),
    lauxlib: load<object>("lauxlib"),
    lualib: load<object>("lbaselib"),
  };
  const interop = { exports: {} };
  evaluate("fengari-interop", "js.js", interop, (name) =>
    name === "fengari" ? fengari : process.getBuiltinModule(name),
  );
  return (api = { ...fengari.lua, ...fengari.lauxlib, ...interop.exports } as CApi);
}
