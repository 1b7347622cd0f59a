import { describe, expect, test } from "vitest";
import { LuaError, traceback } from "../../../runtime/vm/index.js";
import { createVm, evaluate, expectInEveryMode, MODES, runToEnd } from "./harness.js";

describe("a suspension crosses", () => {
  test.each([
    ["pcall", "return pcall(function() return pause(1, 2) end)", "true 1 2"],
    ["a failing pcall", "return pcall(function() pause() error('late', 0) end)", "false late"],
    [
      "xpcall",
      "return xpcall(function() pause() local x = nil + 1 end, string.upper)",
      "false TEST:1: ATTEMPT TO PERFORM ARITHMETIC ON A NIL VALUE",
    ],
    [
      "an iterator",
      "local s = 0 for i in function(_, i) return pause(i < 600 and i + 1 or nil) end, nil, 0 do s = s + i end return s",
      "180300",
    ],
    ["a coroutine", "local g = generate(function() yield(pause('a')) return pause('b') end) return g(), g()", "a b"],
    [
      "a spread",
      "local function f(...) return { pause(...) }, ... end return #f(1, 2, 3), select('#', f(nil, nil))",
      "3 3",
    ],
    [
      "every metamethod",
      `local mt = {}
       for _, event in ipairs { "index", "add", "unm", "len", "concat", "lt", "eq", "call" } do
         mt["__" .. event] = function() return pause(event, "extra") end
       end
       function mt.__newindex(t, k, v) rawset(t, k, pause(v)) end
       local a, b = setmetatable({}, mt), setmetatable({}, mt)
       a.k = "set"
       return a.x, a[1], a + 1, -a, #a, "<" .. a .. ">", a < b, a <= b, a == b, a ~= b, a.k, (a())`,
      "index index add unm len <concat true false true false set call",
    ],
  ])("%s", (_, source, expected) => expectInEveryMode(source, expected));

  test("no native that calls back as C does", () => {
    expectInEveryMode(
      "table.sort({ 1, 2 }, function() pause() end)",
      "error: test:1: attempt to yield across C-call boundary",
    );
  });
});

describe("the stack", () => {
  const recursion = "local function f(n) if n == 0 then return pause(0) end return 1 + f(n - 1) end";

  test("holds 20,000 calls", () => expectInEveryMode(`${recursion} return f(20000)`, "20000"));

  test("overflows into an error that pcall catches", () => {
    expectInEveryMode(
      `${recursion} local ok, why = pcall(f, -1) return ok, why, f(3)`,
      "false test:1: stack overflow 3",
    );
  });

  test("is as deep inside a callback that cannot yield", () => {
    expectInEveryMode(
      "local function f(n) return n == 0 and 0 or 1 + f(n - 1) end return ('x'):gsub('x', function() return f(9000) end)",
      "9000 1",
    );
  });

  test("takes nothing for tail calls", () => {
    expectInEveryMode(
      "local function f(n) if n == 0 then return 'done' end return f(n - 1) end return f(200000)",
      "done",
    );
  });

  test.each([
    ["a metamethod", "local t = setmetatable({}, { __index = function(t, k) return (t[k]) end }) return t.x"],
    ["a callback", "local function f() return (('x'):gsub('x', f)) end f()"],
    ["coroutines", "local function f() generate(f)() end f()"],
  ])("overflows through %s", (_, source) => {
    for (const mode of MODES) expect(evaluate(createVm(mode), source)).toMatch(/^error: .*stack overflow$/);
  });

  test.each(MODES)("shows in a traceback after a resumption (%s)", (mode) => {
    const source =
      "local function inner()\n pause()\n error('x')\nend\nlocal t = { outer = function() inner() end }\nt.outer()";
    expect(traceback(runToEnd(createVm(mode), source).failedLevels!).split("\n\t")).toEqual([
      "stack traceback:",
      "[C]: in function 'error'",
      "test:3: in function 'inner'",
      "test:5: in function 'outer'",
      "test:6: in main chunk",
    ]);
  });
});

describe("the watchdog", () => {
  test.each([
    "while true do end",
    "repeat until false",
    "::again:: goto again",
    "local function f() return f() end f()",
    "while true do pcall(function() while true do end end) end",
    "while true do pcall(generate(function() for _ = 1, math.huge do end end)) end",
  ])("stops %s", (source) => {
    for (const mode of MODES) {
      const vm = createVm(mode);
      vm.watchdog = () => {
        throw Object.assign(new LuaError("stopped"), { uncatchable: true });
      };

      expect(evaluate(vm, source)).toBe("error: stopped");
    }
  });
});

test("an error handler sees the locals of an interpreted call", () => {
  const source =
    "return xpcall(function() local x = 5 error() end, function() return table.concat { debug.getlocal(3, 1) } end)";
  expect(evaluate(createVm(), source)).toBe("false x5");
});

test("a hook that collects leaves the interrupted call whole", () => {
  const source = `local weak, left = setmetatable({}, { __mode = "k" }), 8
    debug.sethook(function() left = left - 1 if left >= 0 then collectgarbage() else debug.sethook() end end, "", 1)
    local text = tostring(1)
    debug.sethook()
    return text`;
  expect(evaluate(createVm(), source)).toBe("1");
});
