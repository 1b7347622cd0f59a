import { afterEach, describe } from "vitest";
import { setHook } from "../../../runtime/vm/index.js";
import { chunks } from "./harness.js";

afterEach(() => setHook(undefined));

describe("the stack", () => {
  chunks([
    [
      `local function named(a, ...)
         local i = debug.getinfo(1)
         return i.name, i.namewhat, i.what, i.short_src, i.currentline, i.linedefined, i.lastlinedefined, i.nparams
       end
       return unpack({ named() })`,
      "named local Lua test 2 1 4 1",
    ],
    [
      'return debug.getinfo(print).what, debug.getinfo(1, "S").what, debug.getinfo(1, "l").what, debug.getinfo(99)',
      "C main nil nil",
    ],
    ['debug.getinfo(1, "X")', "error: test:1: bad argument #2 to 'getinfo' (invalid option)"],
    [
      "local a, b = 1, 2 debug.setlocal(1, 2, 5) local name, value = debug.getlocal(1, 1) return name, value, b",
      "a 1 5",
    ],
    [
      "return debug.getlocal(function(first) local x end, 1), debug.getlocal(function(first) local x end, 2)",
      "first nil",
    ],
    [
      `local co = coroutine.create(function(n) local twice = 2 * n coroutine.yield() end) coroutine.resume(co, 4)
       return debug.traceback(co, "here"), debug.getlocal(co, 1, 2)`,
      "here\nstack traceback:\n\t[C]: in function 'yield'\n\ttest:1: in function <test:1> twice 8",
    ],
    ["return debug.traceback(false), debug.traceback(nil)", "false nil"],
  ]);
});

describe("upvalues and metatables", () => {
  chunks([
    ["local x = 1 local function f() return x end debug.setupvalue(f, 1, 2) return x, debug.getupvalue(f, 1)", "2 x 2"],
    [
      `local x, y = 1, 2 local function f() return x end local function g() return y end
       local before = debug.upvalueid(f, 1) == debug.upvalueid(g, 1) debug.upvaluejoin(f, 1, g, 1)
       return before, debug.upvalueid(f, 1) == debug.upvalueid(g, 1), f()`,
      "false true 2",
    ],
    ["debug.setmetatable(0, { __index = math }) return (-2):abs()", "2"],
    [
      "local co = coroutine.create(getfenv) debug.setfenv(co, { x = 1 }) return select(2, coroutine.resume(co, 0)).x",
      "1",
    ],
  ]);
});

describe("hooks", () => {
  chunks([
    [
      `local lines = {} debug.sethook(function(_, line) lines[#lines + 1] = line .. "=" .. debug.getinfo(2).currentline end, "l")
       local a = 1
       debug.sethook() return unpack(lines)`,
      "2=2 3=3",
    ],
    [
      `local lines = {} debug.sethook(function(_, line) lines[#lines + 1] = line end, "l")
       for i = 1, 3 do
         if i == 1 then
           goto skip
         elseif i > 1 and i < 3 then
           break
         end
         error("not reached")
         ::skip::
       end
       debug.sethook() return unpack(lines)`,
      "2 3 4 2 3 5 6 11",
    ],
    ['debug.sethook(function() debug.sethook() error("quota", 0) end, "", 500) while true do end', "error: quota"],
    [
      'debug.sethook(type, "rc", 7) local hook, mask, count = debug.gethook() debug.sethook() return hook == type, mask, count',
      "true cr 7",
    ],
  ]);
});
