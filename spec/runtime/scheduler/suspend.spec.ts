import { expect, test, vi } from "vitest";
import { runPhase } from "../../../runtime/request/handler.js";
import { nativeFunction } from "../../../runtime/vm/index.js";
import { luaSite } from "../../support/locations.js";

function siteWithOperation(start) {
  const site = luaSite();
  site.runtime.vm.globals.set(
    "operation",
    nativeFunction(() => site.runtime.thread.suspend(start)),
  );
  return site;
}

test("an operation that completes at once does not block, and only its first completion counts", () => {
  const site = siteWithOperation((resume) => void (resume([1, 2]), resume(3)));
  expect(site.run("ngx.say(operation())").output).toBe("12\n");
});

test.each([
  ["kill", "ngx.thread.kill(ngx.thread.spawn(waiter))"],
  ["ngx.exit", "ngx.thread.spawn(waiter) ngx.exit(200)"],
  ["ngx.exec", "ngx.thread.spawn(waiter) ngx.exec('/other')"],
  ["an error in the entry thread", "ngx.thread.spawn(waiter) error('x')"],
])("%s cancels a pending operation once, and its late completion does nothing", (_name, code) => {
  const cancel = vi.fn();
  let complete;
  const site = siteWithOperation((resume) => ((complete = resume), cancel));
  site.run(`local function waiter() operation() woke = true end ${code}`);
  complete(1);
  expect(cancel).toHaveBeenCalledOnce();
  expect(site.runtime.vm.globals.get("woke")).toBeUndefined();
});

test("closing a request ends its threads, gives no verdict and releases what it holds", () => {
  const { runtime, load } = luaSite();
  const [done, held, returned] = [vi.fn(), { release: vi.fn() }, { release: vi.fn() }];
  const request = runtime.detachedRequest();
  runPhase(request, "content", load("ngx.thread.spawn(function() ngx.sleep(9) end) ngx.sleep(9)"), done);
  request.hold(held);
  request.hold(returned);
  request.letGo(returned);
  expect(runtime.census).toEqual({ threads: 2, timers: 2, sockets: 0 });
  request.close();
  request.close();
  expect([done, held.release, returned.release].map((spy) => spy.mock.calls.length)).toEqual([0, 1, 0]);
});

test("a thread whose request is closed by its own output stops there", () => {
  const { runtime, load } = luaSite();
  const request = runtime.detachedRequest({ write: () => request.close() });
  runPhase(request, "content", load("ngx.say('x') went_on = true"), () => expect.unreachable());
  expect(runtime.vm.globals.get("went_on")).toBeUndefined();
});

test("a completion during another request's Lua waits until that has stopped", () => {
  let complete;
  const site = siteWithOperation((resume) => void (complete = resume));
  site.runtime.vm.globals.set(
    "complete",
    nativeFunction(() => complete([])),
  );
  const waiting = site.run("order = '' operation() ngx.say(order)");
  site.run("complete() order = 'the completer ended first'");
  expect(waiting.output).toBe("the completer ended first\n");
});

test("waiting passes through pcall, metamethods, iterators and coroutines", () => {
  const { output, elapsed } = luaSite().run(`
    local function slow(value) ngx.sleep(1) return value end
    ngx.say(pcall(slow, "a"))
    ngx.say(setmetatable({}, { __index = function(_, key) return slow(key) end }).b)
    for value in function(_, last) return not last and slow("c") or nil end do ngx.say(value) end
    ngx.say(coroutine.resume(coroutine.create(function() coroutine.yield(slow("d")) end)))`);
  expect([output, elapsed]).toEqual(["truea\nb\nc\ntrued\n", 4000]);
});

test("waiting inside a native's callback is an error that starts nothing", () => {
  const { verdict } = luaSite().run("table.sort({ 1, 2 }, function() ngx.sleep(1) end)");
  expect(verdict.failure.message).toContain("attempt to yield across C-call boundary");
});
