// What the VM assumes of Fengari's internals. An upgrade that breaks an assumption fails here first.
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { FIRST_CONSTANT, LIST_BATCH, Raw } from "../../../runtime/vm/bytecode/raw.js";
import { parse } from "../../../runtime/vm/index.js";

const require = createRequire(import.meta.url);
const opcodesOf = (source: string) => parse(source, "=test").code.map(({ opcode }) => Raw[opcode]);

test("the versions are those that were adapted", () => {
  expect(require("fengari/package.json").version).toBe("0.1.5");
  expect(require("fengari-interop/package.json").version).toBe("0.1.4");
});

test("opcodes and operands are numbered as we number them", () => {
  const { OpCodesI, BITRK, LFIELDS_PER_FLUSH } = require("fengari/src/lopcodes.js");
  for (const [name, number] of Object.entries(Raw)) {
    if (typeof number === "number") expect(OpCodesI[`OP_${name}`], name).toBe(number);
  }
  expect([BITRK, LFIELDS_PER_FLUSH]).toEqual([FIRST_CONSTANT, LIST_BATCH]);
});

test("constants are doubles, folded with our arithmetic", () => {
  const { constants } = parse("return 2147483647 + 1, 5 - 7, 3 * 4, -7 % 3, 2 ^ 3, 9 / 2", "=test");
  expect(constants).toEqual([2147483648, -2, 12, 2, 8, 4.5]);
});

test("strings that collide under Fengari's hash stay apart", () => {
  expect(parse(String.raw`return "\1\17", "\17\1"`, "=test").constants).toEqual(["\x01\x11", "\x11\x01"]);
});

test("loops test behind their bodies", () => {
  expect(opcodesOf("for i = 1, 2 do end").slice(3)).toEqual(["FORPREP", "FORLOOP", "RETURN"]);
  expect(opcodesOf("for k in a, b, c do end").slice(3)).toEqual(["JMP", "TFORCALL", "TFORLOOP", "RETURN"]);
});

test("no jump is threaded through a goto", () => {
  const { code, locals } = parse("local a = b or c goto x do f() end ::x:: f()", "=test");
  const first = code.findIndex(({ opcode }) => opcode === Raw.JMP);
  expect(first + 1 + code[first].sBx).toBe(locals[0].start);
});

test("a local's register follows from the scopes around it", () => {
  const { locals } = parse("local a do local b = 1 f() end local c = 2 f()", "=test");
  expect(locals.map(({ name, register }) => `${name}${register}`)).toEqual(["a0", "b1", "c1"]);
});

test("an application's own Fengari is untouched", () => {
  parse("return 1", "=test");
  const { lua, lauxlib, to_luastring } = require("fengari");
  const L = lauxlib.luaL_newstate();
  lauxlib.luaL_dostring(L, to_luastring("return 7 // 2"));
  expect([lua.lua_isinteger(L, -1), lua.lua_tointeger(L, -1)]).toEqual([true, 3]);
});
