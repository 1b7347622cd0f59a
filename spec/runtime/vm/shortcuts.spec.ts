import { describe, test } from "vitest";
import { expectInEveryMode } from "./harness.js";

/** Runs `warm` until its function is compiled and its caches are filled, and then `then`. */
const afterWarming = (setUp: string, warm: string, then: string) => `${setUp} for _ = 1, 100 do ${warm} end ${then}`;

describe("compiled code's shortcut for a method notices", () => {
  const classes = `local Base = { name = function() return "base" end }
    local mt = { __index = Base }
    local object = setmetatable({}, mt)
    local function ask(o) return o:name() end
    local function other() return "other" end`;

  test.each([
    ["a new method in the class", "Base.name = other return ask(object)", "other"],
    ["a method of the object's own", "object.name = other return ask(object)", "other"],
    ["another class of the same shape", "mt.__index = { name = other } return ask(object)", "other"],
    ["an __index that is a function", "mt.__index = function() return other end return ask(object)", "other"],
    [
      "a method that has moved up",
      "Base.name = nil setmetatable(Base, { __index = { name = other } }) return ask(object)",
      "other",
    ],
    [
      "a lost metatable",
      "return ask(setmetatable(object, nil))",
      "error: test:4: attempt to call method 'name' (a nil value)",
    ],
    ["a string", "string.name = string.upper return ask('a'), ask('b'), ask(object)", "A B base"],
    ["a number", "return ask(1)", "error: test:4: attempt to index local 'o' (a number value)"],
    ["nil", "return ask()", "error: test:4: attempt to index local 'o' (a nil value)"],
  ])("%s", (_, then, expected) => expectInEveryMode(afterWarming(classes, "ask(object)", then), expected));
});

describe("compiled code's shortcut for a list's item leaves", () => {
  const list = `local t = { "a", "b", "c" }
    local function get(t, k) return t[k] end
    local function set(t, k, v) t[k] = v end`;

  test.each([
    [
      "other numbers to the hash part",
      "set(t, 1.5, 'x') set(t, 0, 'y') set(t, -1, 'z') return get(t, 1.5), get(t, 0), get(t, -1), get(t, 0 / 0), unpack(t)",
      "x y z nil a b c",
    ],
    ["a string that reads as a number to it too", "set(t, '1', 'x') return get(t, '1'), get(t, '2'), t[1]", "x nil a"],
    ["removing to the table", "set(t, 3, nil) return #t", "2"],
    [
      "a hole to the metatable",
      `t[2] = nil
       setmetatable(t, { __index = function() return "absent" end, __newindex = function() end })
       set(t, 2, "x") set(t, 1, "y")
       return get(t, 2), get(t, 1)`,
      "absent y",
    ],
    ["a string alone", "return get('abc', 1), get('abc', 'len') == string.len", "nil true"],
  ])("%s", (_, then, expected) => expectInEveryMode(afterWarming(list, "set(t, 1, get(t, 1))", then), expected));
});

describe("compiled code's shortcut for select", () => {
  const pick = "local function pick(n, ...) local value = select(n, ...) return value end";

  test.each([
    ["return pick('#', nil, nil), pick('#'), pick(2, 1, false), pick(2, 1, nil, 3), pick(3, 1)", "2 0 false nil nil"],
    ["return pick(1.9, 'a', 'b'), pick(-1, 'a', 'b'), pick('2', 'a', 'b')", "a b b"],
    ["return pick(0, 'a')", "error: test:1: bad argument #1 to 'select' (index out of range)"],
    ["select = math.max return pick(1, 5, 7)", "7"],
  ])("%s", (then, expected) => expectInEveryMode(afterWarming(pick, "pick(1, 2, 3)", then), expected));
});
