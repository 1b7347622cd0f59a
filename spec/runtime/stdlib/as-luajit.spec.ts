import { describe, expect, it } from "vitest";
import { runCommand } from "../../support/command.js";
import { chunks, expressions } from "./harness.js";

// Corners of the libraries, with LuaJIT's results.

describe("a coroutine starts with its creator's globals", () => {
  chunks([
    [
      `local outer = coroutine.wrap(function()
         setfenv(0, { name = "own" })
         return coroutine.wrap(function() return loadstring("return name")() end)()
       end)
       return outer(), coroutine.wrap(function() return getfenv(0) == _G end)()`,
      "own true",
    ],
  ]);
});

describe("a pattern nests 200 deep at most", () => {
  expressions([
    ['("a"):rep(300):find(("a?"):rep(199))', "1 199"],
    ['pcall(string.find, ("a"):rep(300), ("a?"):rep(200))', "false pattern too complex"],
    ['("b"):find(("a?"):rep(200))', "1 0"],
    ['("b"):find(("a*"):rep(199))', "1 0"],
    ['pcall(string.find, "b", "()(b)" .. ("a-"):rep(197))', "false pattern too complex"],
  ]);
});

describe("a closed pipe tells a signal from a status", () => {
  expressions([
    ['io.popen("kill -9 $$"):close()', "nil signal 9"],
    ['io.popen("kill -TERM $$", "w"):close()', "nil signal 15"],
    ['io.popen("exit 137"):close()', "nil exit 137"],
  ]);
});

describe("string.dump strips on request", () => {
  const strip = (body) => `local f = loadstring(string.dump(function(secret) ${body} end, true), "=name")`;
  chunks([
    [`${strip("return secret.x")} return pcall(f)`, "false name:0: attempt to index a nil value"],
    [`${strip("return (function() return type(secret) end)()")} return f(1), debug.getlocal(f, 1)`, "number nil"],
    ['return string.dump(function(secret) end, true):find("secret")', "nil"],
  ]);
});

describe("the debug library sees built-in functions", () => {
  chunks([
    [
      `local calls = {}
       debug.sethook(function()
         local info = debug.getinfo(2)
         calls[#calls + 1] = info.name .. ":" .. info.what .. ":" .. tostring(info.func == math.abs)
       end, "c")
       local _ = math.abs(1)
       debug.sethook()
       return unpack(calls)`,
      "abs:C:true sethook:C:false",
    ],
    [
      "local caller table.sort({ 1, 2 }, function() caller = debug.getinfo(2, 'f').func end) return caller == table.sort",
      "true",
    ],
  ]);
});

it("debug.debug runs lines until cont", async () => {
  const input = "x = 5\nerror('no')\ncont\nleft\n";
  expect(await runCommand(["-e", "debug.debug() print(x, io.read())"], { input })).toEqual({
    status: 0,
    stdout: "5\tleft\n",
    stderr: "lua_debug> lua_debug> (debug command):1: no\nlua_debug> ",
  });
});
