import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { LuaError, parse } from "../../../runtime/vm/index.js";
import { expectInEveryMode } from "./harness.js";

describe("numbers", () => {
  test.each([
    [
      "return 10/2, 2^53, 1e15, 1e14, 123456789012345, 0.1+0.2, 1e-5, 0.0001",
      "5 9.007199254741e+15 1e+15 1e+14 1.2345678901235e+14 0.3 1e-05 0.0001",
    ],
    ["local a = 1700000000 return a*1000, 0xffffffff, 0x1p4, 0b101, -0.0", "1700000000000 4294967295 16 5 -0"],
    ["local a, z = 5, 0 return a % -3, -a % 3, a % z, a / z, 5.5 % 2, 1 ^ (z / z)", "-1 1 nan inf 1.5 1"],
    ["return tonumber '1e400', tonumber '1e1048576', tonumber '0x1p-1048576', tonumber '0'", "inf nil nil 0"],
    ["return 99999999999999.9, 1 / 3, 1000.00000000000011", "1e+14 0.33333333333333 1000"],
    ["return tonumber '007', tonumber '999999999999999' % 10, tonumber '', tonumber '1:'", "7 9 nil nil"],
    ["return '10' + 5, ' 0x10 ' * 1, 1 .. 2, -'2'", "15 16 12 -2"],
    [
      "local s = '' for i = '1', 2, 0.5 do s = s .. i .. ',' end for i = 2, 1, -1 do s = s .. i end return s",
      "1,1.5,2,21",
    ],
  ])("%s", expectInEveryMode);
});

describe("closures", () => {
  test.each([
    [
      "local t = {} for i = 1, 3 do t[i] = function() i = i + 10 return i end end return t[1](), t[1](), t[3]()",
      "11 21 13",
    ],
    [
      "local t, i = {}, 0 while i < 2 do i = i + 1 local v = nil or i t[i] = function() return v end end return t[1](), t[2]()",
      "1 2",
    ],
    [
      "local t, i = {}, 0 repeat local v = i i = i + 1 t[i] = function() return v end until v == 1 return t[1](), t[2]()",
      "0 1",
    ],
    ["local n = 0 while n < 3 do (function() n = n + 1 end)() end return n", "3"],
    ["local a = ... or 7 goto on ::on:: return (function() return a end)()", "7"],
    [
      "local t, i = {}, 0 ::top:: local v = i i = i + 1 t[i] = function() return v end if i < 2 then goto top end return t[1](), t[2]()",
      "0 1",
    ],
    [
      "local function f(n) return n == 0 and 'end' or f(n - 1) end local g = f f = function() return 'new' end return g(1)",
      "new",
    ],
    [
      "local function f(a, ...) local function set(v) a = v end set(select('#', ...)) return a, ... end return f(0, nil, 2)",
      "2 nil 2",
    ],
    ["local _ENV = {} x = 1 return _ENV.x, x", "nil 1"],
    ["local function make() return function() return x end end setfenv(make, { x = 3 }) return make()(), x", "3 nil"],
  ])("%s", expectInEveryMode);
});

describe("control flow", () => {
  test.each([
    ["local n = 0 goto middle ::top:: n = n + 1 ::middle:: n = n + 10 if n < 9000 then goto top end return n", "9008"],
    [
      "local n = 0 for i = 1, 600 do for j = 1, 3 do if j == 2 then goto next end n = n + 1 end ::next:: end return n",
      "600",
    ],
    ["for i = 1, 1000 do if i == 900 then return i, 'early' end end", "900 early"],
    ["local goto = { goto = 1 } return goto.goto", "1"],
    [
      "local s = '' for k, v, none in pairs { 5, x = 6 } do s = s .. k .. v .. tostring(none) end return s",
      "15nilx6nil",
    ],
    ["local s = '' for k in next, { 1, 2, 3 }, 1 do s = s .. k end return s", "23"],
  ])("%s", expectInEveryMode);

  test("a function with more constants than an operand can name", () => {
    const fields = Array.from({ length: 300 }, (_, i) => `f${i} = ${i}.5`).join();
    expectInEveryMode(
      `local t = { ${fields} } function t:last() return self.f299 end return t:last(), pcall(function() local u = { ${fields} } return nosuch.x end)`,
      "299.5 false test:1: attempt to index global 'nosuch' (a nil value)",
    );
  });

  test("a constructor with many items keeps its holes", () => {
    expectInEveryMode(
      `local t = { ${"nil,".repeat(60)} 1, ${"2,".repeat(60)} (function() return 3, 4 end)() } return table.maxn(t), t[61], t[123]`,
      "123 1 4",
    );
  });

  test("strings that look like JavaScript stay strings", () => {
    expectInEveryMode(
      'local t = { ["`${a}\\"; throw 1; //"] = "*/ \\n" } return #t["`${a}\\"; throw 1; //"], t.__proto__',
      "4 nil",
    );
  });

  test("hot code is interpreted where code generation is forbidden", () => {
    const command = fileURLToPath(new URL("../../../dist/run-lua.js", import.meta.url));
    const source = "local function f(n) return n + 1 end local n = 0 for _ = 1, 5000 do n = f(n) end print(n)";
    const output = execFileSync(process.execPath, ["--disallow-code-generation-from-strings", command, "-e", source]);
    expect(String(output)).toBe("5000\n");
  });
});

describe("run-time errors", () => {
  test.each([
    ["local t = {} return t.a.b", "1: attempt to index field 'a' (a nil value)"],
    ["local t = {} return t[1].b", "1: attempt to index a nil value"],
    ["local u; (function() u.x = 1 end)()", "1: attempt to index upvalue 'u' (a nil value)"],
    ["nosuch()", "1: attempt to call global 'nosuch' (a nil value)"],
    ["local t = {}\nt\n:m(\n)", "3: attempt to call method 'm' (a nil value)"],
    ["local n return 'a' .. n .. 'b'", "1: attempt to concatenate local 'n' (a nil value)"],
    ["local s = 'x' return 1 +\ns", "2: attempt to perform arithmetic on local 's' (a string value)"],
    ["return #missing", "1: attempt to get length of global 'missing' (a nil value)"],
    ["return {} < {}", "1: attempt to compare two table values"],
    ["return 1 <= '2'", "1: attempt to compare number with string"],
    ["local t = {} t[0/0] = 1", "1: table index is NaN"],
    ["for i = 1, {} do end", "1: 'for' limit must be a number"],
    ["for k in 5 do end", "1: attempt to call a number value"],
    ["local t = {} setmetatable(t, { __index = t }) return t.x", "1: loop in gettable"],
    ["local s = ('x'):rep({})", "1: bad argument #1 to 'rep' (number expected, got table)"],
    ["local s = string.rep(unpack {})", "1: bad argument #1 to 'rep' (string expected, got no value)"],
    ["local s = string.rep(nil)", "1: bad argument #1 to 'rep' (string expected, got nil)"],
    ["local function f() error('up', 2) end\nf()", "2: up"],
  ])("%s", (source, message) => expectInEveryMode(source, `error: test:${message}`));
});

describe("syntax errors", () => {
  test.each([
    ["x x", "1: '=' expected near 'x'"],
    ["x = 1 // 2", "1: unexpected symbol near '/'"],
    ["x = 1 & 2", "1: unexpected symbol near '&'"],
    ["\nbreak\n\n", "2: no loop to break"],
    ["local goto = 1", "1: '<name>' expected near 'goto'"],
    ["goto a", "1: undefined label 'a'"],
    ["::a:: ::a::", "1: duplicate label 'a'"],
    ["for", "1: '<name>' expected near '<eof>'"],
    ["if x then\n", "2: 'end' expected (to close 'if' at line 1) near '<eof>'"],
    ["x = [[a", "1: unfinished long string near '<eof>'"],
    ["x = 'a\\q'", "1: invalid escape sequence near ''a'"],
    ["x = 3x", "1: malformed number near '3x'"],
    ["x = \x01", "1: unexpected symbol near 'char(1)'"],
    [`x = ${"(".repeat(300)}`, "1: chunk has too many syntax levels"],
  ])("%j", (source, message) => {
    expect(() => parse(source, "=test")).toThrow(expect.objectContaining(new LuaError(`test:${message}`)));
  });

  test("names may hold bytes above 127", () => expectInEveryMode("local caf\xc3\xa9 = 1 return caf\xc3\xa9", "1"));
});

test.each([
  ["up.key = replace(1) return old.key, up.key", "1 nil"],
  ["up[replace('key')] = 1 return old.key, up.key", "1 nil"],
  ["old.key = 1 return up[replace('key')]", "1"],
  ["up.a, up.b = 1, replace(2) return old.a, old.b, up.a", "1 2 nil"],
])("an indexed upvalue is read before a call replaces it: %s", (body, expected) => {
  const setUp = "local up = {} local old = up local function replace(value) up = {} return value end";
  expectInEveryMode(`${setUp} return (function() ${body} end)()`, expected);
});
