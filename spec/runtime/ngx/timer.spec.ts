import { expect, test, vi } from "vitest";
import { callInPhase } from "../../../runtime/request/immediate-phases.js";
import { errorOf, luaSite } from "../../support/locations.js";

/** Runs the code in init_worker; `note(...)` adds to `notes()`. */
function worker(source, limits = {}) {
  const site = luaSite({}, { limits });
  const body = site.load(`local function note(...) ngx.log(ngx.INFO, ...) end ${source}`);
  expect(callInPhase(site.runtime.detachedRequest(), "init_worker", body)).toEqual([]);
  return { ...site, notes: () => site.log.map((line) => line.replace(/^\[info].*note\(\): /, "")) };
}

test("a timer runs after its delay, with its arguments, in a request of its own", () => {
  const { clock, notes } = worker(`ngx.ctx.mine = 1
    ngx.timer.at(2, function(...) ngx.sleep(1) note(ngx.get_phase(), ngx.ctx.mine, ...) end, "a", nil, 3)`);
  clock.advance(2999);
  expect(notes()).toEqual([]);
  clock.advance(1);
  expect(notes()).toEqual(["timernilfalseanil3"]);
});

test("a timer outlives the request that set it", () => {
  const { run, runtime } = luaSite();
  expect(run("ngx.timer.at(5, function() fired = true end) ngx.exit(200)").elapsed).toBe(0);
  expect(runtime.vm.globals.get("fired")).toBe(true);
});

test("timers are counted, and refused past both limits", () => {
  const { clock, notes } = worker(
    `local function busy() note(ngx.timer.pending_count(), "/", ngx.timer.running_count()) ngx.sleep(1) end
     for _ = 1, 4 do note(ngx.timer.at(1, busy)) end`,
    { maxPendingTimers: 3, maxRunningTimers: 2 },
  );
  clock.advance(2000);
  expect(notes()).toEqual([
    ...["1", "1", "1", "niltoo many pending timers", "2/1", "1/2"],
    "[alert] lua failed to run timer with function defined at =test:1: 2 lua_max_running_timers are not enough",
  ]);
});

test("`every` goes on after an error; a shutdown runs it once more, as premature, and waits for it", () => {
  const { clock, runtime, notes } = worker(`ngx.timer.every(1, function(premature)
    if not premature then error("again", 0) end
    note(ngx.worker.exiting(), ngx.timer.at(1, note)) ngx.sleep(5) end)`);
  const done = vi.fn();
  clock.advance(2500);
  runtime.shutDown(done);
  expect(notes().map((line) => line.split("\n")[0])).toEqual([
    ...Array(2).fill("[error] lua entry thread aborted: runtime error: again"),
    "truenilprocess exiting",
  ]);
  expect(done).not.toHaveBeenCalled();
  clock.advance(5000);
  expect(done).toHaveBeenCalledOnce();
});

test("closing the runtime drops pending and running timers", () => {
  const { clock, runtime, notes } = worker("ngx.timer.every(1, function() ngx.sleep(9) note('never') end)");
  clock.advance(1000);
  expect(runtime.census).toMatchObject({ threads: 1, timers: 2 });
  runtime.close();
  clock.advance(60_000);
  expect(notes()).toEqual([]);
});

test.each([
  ["at(1)", "expecting at least 2 arguments but got 1"],
  ["at(1, {})", "bad argument #2 to 'at' (Lua function expected)"],
  ["every(0, function() end)", "delay cannot be zero"],
])("%s is an error", (code, message) => expect(errorOf(`ngx.timer.${code}`)).toBe(message));
