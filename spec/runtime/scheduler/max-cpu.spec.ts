import { expect, test } from "vitest";
import { runHeaderFilter } from "../../../runtime/request/immediate-phases.js";
import { luaSite } from "../../support/locations.js";

const limited = () => luaSite({}, { limits: { maxCpu: 20 } });

test.each([
  ["a loop", "while true do end"],
  ["goto", "::again:: goto again"],
  ["tail calls", "local function f() return f() end f()"],
  ["a loop under pcall", "while true do pcall(function() while true do end end) end"],
  ["a loop in xpcall's handler", "xpcall(error, function() while true do end end) while true do end"],
  ["a loop in a coroutine", "while true do coroutine.resume(coroutine.create(function() while true do end end)) end"],
  ["a loop in a light thread", "ngx.thread.spawn(function() while true do end end) ngx.say('went on')"],
  ["yielding to no one", "while true do coroutine.yield() end"],
  ["spawning for ever", "while true do ngx.thread.wait(ngx.thread.spawn(function() end)) end"],
  ["running commands for ever", "while true do os.execute('true') end"],
  ["a comparison in table.sort", "table.sort({ 1, 2 }, function() while true do end end)"],
  ["a pattern that backtracks", "local found = ('a'):rep(200):find(('a*'):rep(30) .. 'b')"],
])("%s costs one 500 with its line, and the next request is served", (_name, code) => {
  const { run, log } = limited();
  expect(run(`\n${code}`)).toMatchObject({ output: "", verdict: { kind: "status", status: 500 } });
  expect(log).toHaveLength(1);
  expect(log[0]).toContain("max-cpu exceeded: Lua ran for more than 20 ms without yielding");
  expect(log[0]).toContain("test:2:");
  expect(run("ngx.say('next')").output).toBe("next\n");
});

test("a phase that cannot wait is limited too", () => {
  const { runtime, load, log } = limited();
  expect(runHeaderFilter(runtime.detachedRequest(), load("while true do end"))).toBe(-1);
  expect(log[0]).toMatch(/failed to run header_filter_by_lua\*: .*max-cpu exceeded/);
});

test("each wait starts the count again", () => {
  const { output } = luaSite({}, { limits: { maxCpu: 1000 } }).run(`
    local start = os.clock()
    while os.clock() - start < 1.1 do for _ = 1, 1e5 do end ngx.sleep(0.001) end
    ngx.say("done")`);
  expect(output).toBe("done\n");
});

test.each([
  ["a command", "os.execute('sleep 0.7')"],
  ["reading a pipe", "local pipe = io.popen('sleep 0.7') pipe:read('*a') pipe:close()"],
  ["closing a pipe", "io.popen('sleep 0.7'):close()"],
])("time spent waiting for %s does not count", (_name, wait) => {
  const { run } = luaSite({}, { limits: { maxCpu: 500 } });
  expect(run(`for _ = 1, 2 do for _ = 1, 1e5 do end ${wait} end for _ = 1, 1e5 do end ngx.say("done")`).output).toBe(
    "done\n",
  );
});

test("a handler that captures without end does not hold up the event loop", async () => {
  const { run, runtime } = luaSite({ "/quick": "" });
  const result = run("while not stop do ngx.location.capture('/quick') end ngx.say('stopped')");
  runtime.vm.globals.set("stop", true);
  await expect.poll(() => result.output).toBe("stopped\n");
});
