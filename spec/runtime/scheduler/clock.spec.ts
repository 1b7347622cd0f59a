import fc from "fast-check";
import { expect, test } from "vitest";
import { FakeClock } from "../../../runtime/scheduler/fake-clock.js";
import { RealClock } from "../../../runtime/scheduler/real-clock.js";

test("timers fire by deadline, then by arrival, and cancelled ones never", () => {
  const timers = fc.array(fc.record({ delay: fc.nat(20), cancelled: fc.boolean() }), { size: "medium" });
  fc.assert(
    fc.property(timers, (wanted) => {
      const clock = new FakeClock(0);
      const fired = [];
      const cancels = wanted.map(({ delay }, id) => clock.after(delay, () => fired.push([clock.now(), id])));
      wanted.forEach(({ cancelled }, id) => cancelled && (cancels[id](), cancels[id]()));
      const kept = wanted.flatMap(({ delay, cancelled }, id) => (cancelled ? [] : [[delay, id]]));
      expect(clock.pending).toBe(kept.length);
      clock.advance(20);
      expect(fired).toEqual(kept.sort((a, b) => a[0] - b[0]));
      expect(clock.pending).toBe(0);
    }),
    { seed: 7 },
  );
});

test("a fake clock fires the timers that its timers set, and none before its time", () => {
  const clock = new FakeClock(1000);
  const fired = [];
  clock.after(10, () => clock.after(10, () => fired.push(clock.now())));
  clock.advance(19);
  expect(fired).toEqual([]);
  clock.advance(5);
  expect([fired, clock.now()]).toEqual([[1020], 1024]);
});

test("a real timer is never early, even when set after a later one", async () => {
  const clock = new RealClock();
  const cancelLater = clock.after(60_000, () => expect.unreachable());
  for (const delay of [0, 1, 3, 10]) {
    const start = performance.now();
    await new Promise<void>((resolve) => clock.after(delay, resolve));
    expect(performance.now() - start).toBeGreaterThanOrEqual(delay);
  }
  cancelLater();
  expect(clock.pending).toBe(0);
});

test("a chain of zero delays lets the event loop turn", async () => {
  const clock = new RealClock();
  let turned = false;
  setTimeout(() => (turned = true), 1);
  const rounds = await new Promise((resolve) => {
    const again = (count) => (turned ? resolve(count) : clock.after(0, () => again(count + 1)));
    again(0);
  });
  expect(rounds).toBeGreaterThan(0);
});

test("only timers that something waits for keep the process alive", () => {
  const held = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length;
  const clock = new RealClock();
  const before = held();
  const cancelIdle = clock.afterInBackground(60_000, () => {});
  expect([held(), clock.pending]).toEqual([before, 0]);
  const cancel = clock.after(90_000, () => {});
  expect(held()).toBe(before + 1);
  cancel();
  expect(held()).toBe(before);
  cancelIdle();
});
