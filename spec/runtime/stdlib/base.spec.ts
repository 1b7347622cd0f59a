import { describe, expect, it } from "vitest";
import { folderWith } from "../../support/folder.js";
import { chunks, expressions, run } from "./harness.js";

describe("conversions", () => {
  expressions([
    ['tonumber("0x10"), tonumber(" 1e2 "), tonumber("1e"), tonumber({})', "16 100 nil nil"],
    ['tonumber("-ff", 16), tonumber("0x10", 16), tonumber("zz", 36), tonumber("8", 8)', "-255 16 1295 nil"],
    ['tonumber(("f"):rep(20), 16) == 2 ^ 64', "true"],
    ['tonumber("1", 37)', "error: test:1: bad argument #2 to 'tonumber' (base out of range)"],
    ['tostring(assert):find("^function: builtin#%d+$"), tostring(math.min) == tostring(math.max)', "1 false"],
    ['tostring(function() end):match("^function: 0x"), ("%p"):format(assert):sub(1, 2)', "function: 0x 0x"],
    ["tostring()", "error: test:1: bad argument #1 to 'tostring' (value expected)"],
    ["tostring(nil), type(nil), tostring(setmetatable({}, { __tostring = function() return 4 end }))", "nil nil 4"],
  ]);

  it("prints through a replaced tostring", () => {
    let output = "";
    run('print(1, nil, "a") tostring = type print(1, nil)', { stdout: (bytes) => void (output += bytes) });
    expect(output).toBe("1\tnil\ta\nnumber\tnil\n");
  });
});

describe("control", () => {
  expressions([
    ["assert(1, nil, 3)", "1 nil 3"],
    ["assert(false)", "error: test:1: assertion failed!"],
    ['assert(nil, "why")', "error: test:1: why"],
    ["type(select(2, pcall(assert, false, {})))", "table"],
    ['error("bare", 0)', "error: bare"],
    ["error(12)", "error: test:1: 12"],
    ['select("#", nil, nil), select(-1, "a", "b"), select(2, "a", "b", "c")', "2 b b c"],
    ['select("#", select(5, 1))', "0"],
    ["select(0)", "error: test:1: bad argument #1 to 'select' (index out of range)"],
    ["xpcall(math.max, print, 1, 5)", "true 5"],
    ["xpcall(print)", "error: test:1: bad argument #2 to 'xpcall' (function expected, got no value)"],
  ]);
});

describe("tables and metatables", () => {
  expressions([
    ["getmetatable(setmetatable({}, { __metatable = false }))", "false"],
    ["setmetatable(setmetatable({}, { __metatable = 1 }), {})", "error: test:1: cannot change a protected metatable"],
    ["setmetatable({})", "error: test:1: bad argument #2 to 'setmetatable' (nil or table expected)"],
    ["rawset({}, 0 / 0, 1)", "error: table index is NaN"],
    ["rawget(setmetatable({}, { __index = error }), 1), rawequal({}, {}), rawlen({ 1, 2 })", "nil false 2"],
    ["pairs(setmetatable({}, { __pairs = function() return 1, 2, 3 end }))", "1 2 3"],
    ["ipairs(nil)", "error: test:1: bad argument #1 to 'ipairs' (table expected, got nil)"],
  ]);
});

describe("environments", () => {
  chunks([
    ["return setfenv(function() return x end, { x = 7 })()", "7"],
    ["local function f() setfenv(2, { x = 8 }) end f() return x", "8"],
    ['setfenv(0, { x = 9 }) return loadstring("return x")(), x, getfenv(0).x, getfenv() == _G', "9 nil 9 true"],
    ["setfenv(print, {})", "error: test:1: 'setfenv' cannot change environment of given object"],
    ["getfenv(50)", "error: test:1: bad argument #1 to 'getfenv' (invalid level)"],
  ]);
});

describe("loading", () => {
  chunks([
    ['local parts = { "return ", 1, " + 1" } return load(function() return table.remove(parts, 1) end)()', "2"],
    ['return load("return x", "=name", "t", { x = 3 })()', "3"],
    ['return load("return 1", "=name", "b")', "nil attempt to load chunk with wrong mode"],
    ['return loadstring("x =", "=name")', "nil name:1: unexpected symbol near '<eof>'"],
    ['return loadfile("/no/such.lua")', "nil cannot open /no/such.lua: No such file or directory"],
    [
      'local up = 1 return loadstring(string.dump(function(a) return a, up, 1e999, "\\0\\255" == "\\0" .. "\\255", a == nil end))(5)',
      "5 nil inf true false",
    ],
    ['return loadstring(string.dump(function() end):sub(1, -2), "=cut")', "nil cut: cannot load malformed bytecode"],
  ]);

  it("names LuaJIT's bytecode as unsupported", () => {
    expect(run('return loadstring("\\27LJ\\2")')).toMatch(/^nil \(binary\): cannot load incompatible bytecode.*source/);
  });

  it("skips a BOM and a shebang, and names UTF-16", () => {
    const folder = folderWith({
      "é.lua": "\ufeff#!/usr/bin/env run-lua\r\nreturn debug.getinfo(1).currentline, 'x'",
      "wide.lua": Buffer.from("\ufeffreturn 1", "utf16le"),
    });
    expect(run(`return dofile("${folder}/\\195\\169.lua")`)).toBe("2 x");
    expect(run(`return loadfile("${folder}/wide.lua")`)).toContain("encoded as UTF-16");
  });
});

describe("yields", () => {
  const yieldsIn = (code: string) =>
    `local function pause() return coroutine.yield("paused") end
     local step = coroutine.wrap(function() return select(2, pcall(function() local v = ${code} return v end)) end)
     local first = step()
     return first == "paused" and step("resumed") or first:match("attempt.*")`;
  const BOUNDARY = "attempt to yield across C-call boundary";
  chunks([
    [yieldsIn("tostring(setmetatable({}, { __tostring = pause }))"), "resumed"],
    [yieldsIn("table.foreachi({ 1 }, pause)"), "resumed"],
    [yieldsIn('("a"):gsub(".", pause)'), BOUNDARY],
    [yieldsIn("table.sort({ 1, 2 }, pause)"), BOUNDARY],
  ]);
});
