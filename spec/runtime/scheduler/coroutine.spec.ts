import { expect, test } from "vitest";
import { runLog } from "../../../runtime/request/immediate-phases.js";
import { linesOf, luaSite } from "../../support/locations.js";

test("values pass both ways, and the status follows", () => {
  expect(
    linesOf(`
      local outer
      outer = coroutine.create(function(a)
        ngx.say(coroutine.status(outer), " ", coroutine.wrap(function() return coroutine.status(outer) end)())
        return coroutine.yield(a + 1), "end"
      end)
      ngx.say(coroutine.status(outer))
      ngx.say(coroutine.resume(outer, 1))
      ngx.say(coroutine.resume(outer, "x"))
      ngx.say(coroutine.status(outer), " ", coroutine.resume(outer))`),
  ).toEqual(["suspended", "running normal", "true2", "truexend", "dead falsecannot resume dead coroutine"]);
});

test("a coroutine that waits cannot be resumed by another thread", () => {
  expect(
    linesOf(`
      local shared = coroutine.create(function() ngx.sleep(1) end)
      ngx.thread.spawn(function() coroutine.resume(shared) end)
      ngx.say(coroutine.resume(shared))`),
  ).toEqual(["falsecannot resume running coroutine"]);
});

const WRAP = `local failing = coroutine.wrap(function() error("oops") end)
  ngx.say(select(2, pcall(function() failing() end)))
  ngx.say(pcall(function() local ok, err = failing() return ok, err end))`;

test("in a script, wrap reports errors as LuaJIT does", () => {
  expect(luaSite().run(WRAP).output).toBe("test:2: test:1: oops\nfalsetest:3: cannot resume dead coroutine\n");
});

test("in a server, wrap reports errors as ngx_lua does", () => {
  const { output } = luaSite({}, { isServer: true }).run(WRAP);
  expect(output).toBe("test:1: oops\ntruefalsecannot resume dead coroutine\n");
});

test("the log shows the stack of each coroutine that an error left", () => {
  const { run, log } = luaSite({}, { isServer: true });
  run("local inner = coroutine.wrap(function()\n error('deep') end)\ninner()");
  expect(log[0]).toMatch(/^\[error] lua entry thread aborted: runtime error: test:2: deep\nstack traceback:\n/);
  expect(log[0]).toMatch(/coroutine 0:\n.*\n\ttest:2: [^]*coroutine 1:\n.*\n\ttest:3: in main chunk$/);
});

test("a server's log phase has no coroutines", () => {
  const { runtime, load, log } = luaSite({}, { isServer: true });
  runLog(runtime.detachedRequest(), load("coroutine.create(function() end)"));
  expect(log[0]).toContain("API disabled in the context of log_by_lua*");
});
