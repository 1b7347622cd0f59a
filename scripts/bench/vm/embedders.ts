// The same jobs of an embedding application, in each engine's own API.
import { createRequire } from "node:module";
import { LuaFactory } from "wasmoon";
import { Lua, type LuaOptions } from "../../../runtime/index.js";

export type JobName = "call Lua" | "call Lua and await" | "call JavaScript" | "pass 100 rows" | "make a world";

/** Does the job so many times, and gives a checksum. */
export type Job = (times: number) => number | Promise<number>;

export type Embedder = () => Promise<Record<JobName, Job>>;

const SOURCE = `
  function add(a, b) return a + b end
  function call_javascript(times, js_add)
    local sum = 0
    for _ = 1, times do sum = js_add(sum, 1) end
    return sum
  end
  function total(rows)
    local sum = 0
    for i = 1, #rows do
      local row = rows[i]
      if row.active then sum = sum + row.id * row.price + #row.name end
    end
    return sum
  end`;

const ROWS = Array.from({ length: 100 }, (_, id) => ({ id, name: `item ${id}`, price: id / 4, active: id % 3 > 0 }));

const add = (a: number, b: number): number => a + b;

function repeat(times: number, step: (sum: number) => number): number {
  let sum = 0;
  for (let done = 0; done < times; done++) sum = step(sum);
  return sum;
}

/** The other engines' calls cannot wait, so theirs are only awaited. */
async function repeatAwaiting(times: number, step: (sum: number) => number): Promise<number> {
  let sum = 0;
  for (let done = 0; done < times; done++) sum = await step(sum);
  return sum;
}

const product =
  (options: LuaOptions): Embedder =>
  async () => {
    const lua = new Lua(options);
    await lua.run(SOURCE);
    return {
      "call Lua": (times) => repeat(times, (sum) => lua.callSync("add", sum, 1)[0] as number),
      async "call Lua and await"(times) {
        let sum = 0;
        for (let done = 0; done < times; done++) sum = (await lua.call("add", sum, 1))[0] as number;
        return sum;
      },
      "call JavaScript": async (times) => (await lua.call("call_javascript", times, add))[0] as number,
      async "pass 100 rows"(times) {
        let sum = 0;
        for (let done = 0; done < times; done++) sum += (await lua.call("total", ROWS))[0] as number;
        return sum;
      },
      "make a world": (times) =>
        repeat(times, (sum) => {
          new Lua(options).close();
          return sum + 1;
        }),
    };
  };

const wasmoon: Embedder = async () => {
  const factory = new LuaFactory();
  // With its proxies, which are the default, a row is not copied, and each field costs a call.
  const lua = await factory.createEngine({ enableProxy: false });
  lua.doStringSync(SOURCE);
  const [luaAdd, callJavaScript, total] = ["add", "call_javascript", "total"].map((name) => lua.global.get(name));
  return {
    "call Lua": (times) => repeat(times, (sum) => luaAdd(sum, 1)),
    "call Lua and await": (times) => repeatAwaiting(times, (sum) => luaAdd(sum, 1)),
    "call JavaScript": (times) => callJavaScript(times, add),
    "pass 100 rows": (times) => repeat(times, (sum) => sum + total(ROWS)),
    async "make a world"(times) {
      for (let done = 0; done < times; done++) (await factory.createEngine()).global.close();
      return times;
    },
  };
};

/** Through its C API, written out by hand for these values, which is its fastest way. */
const fengari: Embedder = async () => {
  const { lua, lauxlib, lualib, to_luastring: bytes } = createRequire(import.meta.url)("fengari");
  const newState = () => {
    const state = lauxlib.luaL_newstate();
    lualib.luaL_openlibs(state);
    return state;
  };
  const L = newState();
  lauxlib.luaL_dostring(L, bytes(SOURCE));

  function call(name: string, pushArguments: () => void): number {
    lua.lua_getglobal(L, bytes(name, true));
    pushArguments();
    if (lua.lua_pcall(L, lua.lua_gettop(L) - 1, 1, 0) !== lua.LUA_OK) throw new Error(lua.lua_tojsstring(L, -1));
    const result = lua.lua_tonumber(L, -1);
    lua.lua_settop(L, 0);
    return result;
  }
  function pushRows(): void {
    lua.lua_newtable(L);
    ROWS.forEach((row, index) => {
      lua.lua_newtable(L);
      for (const [key, value] of Object.entries(row)) {
        if (typeof value === "string") lua.lua_pushstring(L, bytes(value));
        else if (typeof value === "number") lua.lua_pushnumber(L, value);
        else lua.lua_pushboolean(L, value);
        lua.lua_setfield(L, -2, bytes(key, true));
      }
      lua.lua_rawseti(L, -2, index + 1);
    });
  }
  function nativeAdd(): number {
    lua.lua_pushnumber(L, add(lua.lua_tonumber(L, 1), lua.lua_tonumber(L, 2)));
    return 1;
  }
  const increment = (sum: number) =>
    call("add", () => {
      lua.lua_pushnumber(L, sum);
      lua.lua_pushnumber(L, 1);
    });
  return {
    "call Lua": (times) => repeat(times, increment),
    "call Lua and await": (times) => repeatAwaiting(times, increment),
    "call JavaScript": (times) =>
      call("call_javascript", () => {
        lua.lua_pushinteger(L, times);
        lua.lua_pushcfunction(L, nativeAdd);
      }),
    "pass 100 rows": (times) => repeat(times, (sum) => sum + call("total", pushRows)),
    "make a world": (times) => repeat(times, (sum) => sum + Number(Boolean(newState()))),
  };
};

export const EMBEDDERS: Readonly<Record<string, Embedder>> = {
  "new Lua()": product({}),
  sandbox: product({ sandbox: true }),
  wasmoon,
  fengari,
};
