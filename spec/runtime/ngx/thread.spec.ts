import { describe, expect, test } from "vitest";
import { runPhase } from "../../../runtime/request/handler.js";
import { errorOf, linesOf, luaSite } from "../../support/locations.js";
import { runLua } from "../../support/lua.js";

const PRELUDE = `local spawn, wait, kill, say = ngx.thread.spawn, ngx.thread.wait, ngx.thread.kill, ngx.say
  local function after(seconds, ...) ngx.sleep(seconds) return ... end `;
const lines = (source) => linesOf(PRELUDE + source);

describe("spawn", () => {
  test("runs the thread at once, with its arguments, until it first waits", () => {
    expect(lines(`spawn(function(a, b) say(a, b) ngx.sleep(1) say("late") end, 1, 2) say("parent")`)).toEqual([
      "12",
      "parent",
      "late",
    ]);
  });

  test("lets parents go on in the order in which they spawned", () => {
    expect(lines(`spawn(function() spawn(function() say("c") end) say("b") end) say("a")`)).toEqual(["c", "a", "b"]);
  });

  test("coroutine.yield gives the other threads a turn", () => {
    const code = `local function count(name) for i = 1, 2 do say(name, i) coroutine.yield() end end
      spawn(count, "a") count("b")`;
    expect(lines(code)).toEqual(["a1", "b1", "a2", "b2"]);
  });

  test("the request lasts until its last thread ends", () => {
    const { elapsed, verdict } = luaSite().run(PRELUDE + "spawn(function() spawn(after, 3) end) spawn(after, 1)");
    expect([elapsed, verdict.kind]).toEqual([3000, "done"]);
  });

  test("a failed thread is logged, and does not end the request", () => {
    const { run, log } = luaSite();
    const { output, verdict } = run(PRELUDE + `spawn(function() error("alone", 0) end) after(1) say("still here")`);
    expect([output, verdict.kind]).toEqual(["still here\n", "done"]);
    expect(log).toEqual([
      expect.stringMatching(/^\[error] lua user thread aborted: runtime error: alone\n[^]*coroutine 1:/),
    ]);
  });

  test("ngx.exit in any thread stops them all", () => {
    const code = `spawn(function() after(1) ngx.exit(403) end) spawn(function() after(2) say("b") end) after(3) say("c")`;
    expect(luaSite().run(PRELUDE + code)).toMatchObject({ output: "", elapsed: 1000, verdict: { status: 403 } });
  });

  test("the status is running, then zombie, and dead once collected or orphaned", () => {
    expect(
      lines(`
        local t, orphan = spawn(after, 1)
        say(coroutine.status(t)) after(2) say(coroutine.status(t), " ", coroutine.resume(t))
        wait(t) say(coroutine.status(t))
        wait(spawn(function() orphan = spawn(function() end) end)) say(coroutine.status(orphan))`),
    ).toEqual(["running", "zombie falsecannot resume zombie coroutine", "dead", "dead"]);
  });

  test("10,000 threads sleep at once, and all finish", async () => {
    const output = await runLua(`${PRELUDE}
      local threads, sum = {}, 0
      for i = 1, 10000 do threads[i] = spawn(after, 0.05, i) end
      for i = 1, 10000 do sum = sum + select(2, wait(threads[i])) end
      say(sum)`);
    expect(output).toBe("50005000\n");
  });
});

describe("wait", () => {
  test("gives the results of the first to end, and leaves the others running", () => {
    expect(
      lines(`local slow, fast = spawn(after, 2, "slow"), spawn(after, 1, "fast", nil, 3)
        say(wait(slow, fast)) say(coroutine.status(slow)) say(wait(slow))`),
    ).toEqual(["truefastnil3", "running", "trueslow"]);
  });

  test("gives false and the error object of a thread that failed", () => {
    expect(lines(`local ok, err = wait(spawn(function() after(1) error({ code = 7 }) end)) say(ok, err.code)`)).toEqual(
      ["false7"],
    );
  });

  test("gives a message as it was passed to error, and then with its position", () => {
    expect(lines(`say(wait(spawn(function() error("plain") end)))`)).toEqual(["falseplaintest:2: plain"]);
  });

  test("skips collected threads, and reports one only when it is the last argument", () => {
    expect(lines(`local a, b = spawn(after, 1), spawn(after, 2, "b") wait(a) say(wait(a, b)) say(wait(b))`)).toEqual([
      "trueb",
      "nilalready waited or killed",
    ]);
  });

  test("the end of a thread that lost does not cut short a later sleep", () => {
    const { output, elapsed } = luaSite().run(
      PRELUDE + `local a, b = spawn(after, 1), spawn(after, 2, "b") wait(a, b) after(5) say(wait(b))`,
    );
    expect([output, elapsed]).toEqual(["trueb\n", 6000]);
  });

  test("a coroutine is the parent of what it spawns", () => {
    expect(
      lines(`local co = coroutine.wrap(function() local t = spawn(after, 1, "x") coroutine.yield(t) say(wait(t)) end)
        say(pcall(wait, co())) co()`),
    ).toEqual(["falseonly the parent coroutine can wait on the thread", "truex"]);
  });

  test.each([
    ["wait()", "at least one coroutine should be specified"],
    ["wait(1)", "bad argument #1 to 'wait' (lua thread expected)"],
    ["wait(coroutine.create(after))", "attempt to wait on a coroutine that is not a user thread"],
    ["spawn({})", "bad argument #1 to 'spawn' (Lua function expected)"],
    ["ngx.sleep(-1)", 'invalid sleep duration "-1000"'],
    ["ngx.sleep()", "attempt to pass 0 arguments, but accepted 1"],
  ])("%s is an error", (code, message) => expect(errorOf(PRELUDE + code)).toBe(message));
});

describe("kill", () => {
  test("ends a thread for good, and the request need not wait for it", () => {
    const { output, elapsed } = luaSite().run(
      PRELUDE + `local t = spawn(function() after(9) say("never") end) say(kill(t), coroutine.status(t)) say(kill(t))`,
    );
    expect([output, elapsed]).toEqual(["1dead\nnilalready waited or killed\n", 0]);
  });

  test("ends a thread that was about to take its turn, but not that thread's children", () => {
    expect(lines(`kill(spawn(function() spawn(function() after(1) say("grandchild") end) say("never") end))`)).toEqual([
      "grandchild",
    ]);
  });

  test("refuses what is not the caller's running thread", () => {
    expect(
      lines(`local t = spawn(after, 1)
        spawn(function() say(kill(t)) end) say(kill(coroutine.create(after))) say(kill(spawn(function() end)))`),
    ).toEqual(["nilkiller not parent", "nilnot user thread", "nilalready terminated"]);
  });

  test("refuses a thread with a pending subrequest", () => {
    const { output } = luaSite({ "/slow": "ngx.sleep(1) ngx.print('body')" }).run(
      PRELUDE + `local t = spawn(function() return ngx.location.capture("/slow").body end) say(kill(t)) say(wait(t))`,
    );
    expect(output).toBe("nilpending subrequests\ntruebody\n");
  });
});

describe("on_abort", () => {
  function waitingRequest(source) {
    const site = luaSite({}, { settings: { checkClientAbort: true } });
    const request = site.runtime.detachedRequest();
    const verdicts = [];
    runPhase(request, "content", site.load(source), (verdict) => verdicts.push(verdict));
    return { ...site, request, verdicts };
  }

  test("starts its callback once, beside the other threads", () => {
    const { request, runtime, clock, verdicts } = waitingRequest(
      "calls = 0 ngx.on_abort(function() calls = calls + 1 end) _, again = ngx.on_abort(print) ngx.sleep(1)",
    );
    expect([request.clientLeft(), request.clientLeft(), verdicts]).toEqual([true, true, []]);
    clock.advance(1000);
    expect(["calls", "again"].map((name) => runtime.vm.globals.get(name))).toEqual([1, "duplicate call"]);
    expect(verdicts).toEqual([{ kind: "done" }]);
  });

  test("the callback may end the request", () => {
    const { request, verdicts } = waitingRequest("ngx.on_abort(function() ngx.exit(499) end) ngx.sleep(60)");
    request.clientLeft();
    expect(verdicts).toEqual([{ kind: "close", status: 499 }]);
  });

  test("needs lua_check_client_abort", () => {
    expect(lines("say(ngx.on_abort(after))")).toEqual(["nillua_check_client_abort is off"]);
  });
});
