import { describe, expect, test } from "vitest";
import { LuaError } from "../../../runtime/vm/index.js";
import { createVm, evaluate, expectInEveryMode, MODES } from "./harness.js";

// Each case suspends often enough for the mode "hot" to compile its resumptions on the way.
describe("a call that is resumed again and again", () => {
  test.each([
    [
      "goes on inside nested loops, and between them",
      `local sum = pause(1)
       for i = 1, 30 do
         sum = sum + pause(i)
         local j = 0
         while j < 5 do
           j = pause(j + 1)
           for _, v in ipairs { 1, 2 } do sum = sum + pause(v) end
         end
         repeat j = j - pause(1) until j == 0
       end
       return sum + pause(1000)`,
      "1916",
    ],
    [
      "goes on in a loop that begins the function, and after it",
      `local function f(n) repeat n = pause(n - 1) until n == 0 return pause(n) + 1 end
       local sum = 0
       for _ = 1, 100 do sum = sum + f(3) end
       return sum`,
      "100",
    ],
    [
      "goes on at a place that is first seen late",
      "local sum = 0 for i = 1, 400 do sum = sum + (i <= 200 and pause(1) or pause(2) + pause(3)) end return sum",
      "1200",
    ],
    [
      "delivers into a captured local",
      `local last
       local function get() return last end
       local t, sum = setmetatable({}, { __index = function(_, k) return pause(k) end }), 0
       for i = 1, 200 do last = t[i] sum = sum + get() end
       return sum`,
      "20100",
    ],
    [
      "keeps its varargs and a spread",
      `local function f(...) local n = 0 for _ = 1, 200 do n = n + select("#", 0, pause(...)) end return n, ... end
       return f("a", nil)`,
      "600 a nil",
    ],
    [
      "takes the jump of a comparison",
      `local mt = { __lt = function(a, b) return pause(a.n < b.n) end }
       local a, b = setmetatable({ n = 0 }, mt), setmetatable({ n = 200 }, mt)
       repeat a.n = a.n + 1 until not (a < b)
       return a.n`,
      "200",
    ],
    [
      "goes on inside a loop that a goto enters in the middle",
      "local n = 0 goto middle ::top:: n = n + pause(1) ::middle:: if n < 200 then goto top end return n",
      "200",
    ],
    [
      "yields from depth",
      `local function walk(depth) if depth > 0 then walk(depth - 1) yield(depth) walk(depth - 1) end end
       local sum = 0
       for depth in generate(function() walk(8) end) do sum = sum + depth end
       return sum`,
      "502",
    ],
    [
      "sees a local that was set while it waited",
      `local function set() debug.setlocal(2, 1, select(2, debug.getlocal(2, 1)) + 2) end
       local function f(n) for _ = 1, 200 do set() end return n end
       return f(0)`,
      "400",
    ],
    [
      "is heard by a hook that is set late",
      `local lines = 0
       for i = 1, 200 do
         pause()
         if i == 190 then debug.sethook(function(_, line) if line == 3 then lines = lines + 1 end end, "l") end
       end
       debug.sethook()
       return lines`,
      "10",
    ],
    [
      "fails at the right line",
      "for i = 1, 200 do\n local t = pause(i < 200 and {} or nil)\n t.x = 1\n end",
      "error: test:3: attempt to index local 't' (a nil value)",
    ],
  ])("%s", (_, source, expected) => expectInEveryMode(source, expected));

  test.each(MODES)("is stopped by the watchdog (%s)", (mode) => {
    const vm = createVm(mode);
    vm.watchdog = () => {
      throw Object.assign(new LuaError("stopped"), { uncatchable: true });
    };

    expect(evaluate(vm, "while true do pause() end")).toBe("error: stopped");
  });
});
