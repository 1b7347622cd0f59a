import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { threadId } from "node:worker_threads";
import { Dictionary } from "../../../../runtime/shared/dictionary.js";
import { SharedMemory } from "../../../../runtime/shared/memory.js";
import { NEXT, PREVIOUS } from "../../../../runtime/shared/ring.js";
import { createZone, releaseLockOf } from "../../../../runtime/shared/zone.js";
import { firstResult } from "../../../../runtime/vm/index.js";

const text = fc.tuple(fc.constantFrom("a", "\xff"), fc.oneof(fc.nat(40), fc.nat(900), fc.nat(9000)));
const step = fc.record({
  operation: fc.constantFrom("set", "set", "add", "replace", "delete", "get", "incr", "push", "push", "pop", "wait"),
  key: fc.nat(11).map((number) => `key${"-".repeat(number * 5)}`),
  value: fc.oneof(
    text.map(([byte, length]) => byte.repeat(length)),
    fc.integer(),
  ),
  // Waits are even and lifetimes odd, so no entry is looked at in its last millisecond.
  ttl: fc.constantFrom(0, 0, 15, 45),
  end: fc.constantFrom(NEXT, PREVIOUS),
});
const steps = (maxLength: number) => fc.array(step, { maxLength, size: "max" });

function perform(dictionary: Dictionary, time: { now: number }, { operation, key, value, ttl, end }) {
  const onlyIf = { add: "absent", replace: "present" }[operation];
  if (operation === "wait") return void (time.now += 10);
  if (operation === "get") return dictionary.get(key, false);
  if (operation === "incr") return dictionary.increment(key, 1, 0, ttl);
  if (operation === "push") return dictionary.push(key, end, value);
  if (operation === "pop") return dictionary.pop(key, end);
  return dictionary.store(key, operation === "delete" ? undefined : value, ttl, 0, { onlyIf, evicts: true });
}

/** The live entries, from the least recently used on, in a dictionary with no limit. */
class Model {
  entries = new Map();

  /** Gives the operation's first result. */
  perform(now: number, { operation, key, value, ttl, end }) {
    const { entries } = this;
    for (const [name, { expires }] of entries) if (expires < now) entries.delete(name);
    if (operation === "wait") return undefined;
    let entry = entries.get(key);
    if (entries.delete(key)) entries.set(key, entry);
    const store = (content, lifetime) => entries.set(key, (entry = { content, expires: now + (lifetime || Infinity) }));
    const isList = Array.isArray(entry?.content);
    switch (operation) {
      case "get":
        return isList ? undefined : entry?.content;
      case "delete":
        entries.delete(key);
        return true;
      case "incr":
        if (!entry) store(0, ttl);
        return typeof entry.content === "number" ? ++entry.content : undefined;
      case "push":
        if (!entry) store([], 0);
        else if (!isList) return undefined;
        return entry.content[end === NEXT ? "unshift" : "push"](value);
      case "pop":
        if (isList && entry.content.length === 1) entries.delete(key);
        return isList ? entry.content[end === NEXT ? "shift" : "pop"]() : undefined;
      default:
        if ((operation === "add" && entry) || (operation === "replace" && !entry)) return false;
        store(value, ttl);
        return true;
    }
  }
}

/** Emptying the dictionary must give back every page, joined into one run. */
function expectNoLeak(dictionary: Dictionary, size: number) {
  dictionary.flushAll();
  dictionary.flushExpired(0);
  const free = new Dictionary(createZone(size), { now: 0 }).freeSpace();
  expect(dictionary.freeSpace()).toBe(free);
  expect(dictionary.store("k", "x".repeat(free - 100), 0, 0, { evicts: false })).toEqual([true, undefined, false]);
}

test("with room to spare, a dictionary behaves as the model", () => {
  fc.assert(
    fc.property(steps(150), (list) => {
      const time = { now: 1000 };
      const dictionary = new Dictionary(createZone(1 << 20), time);
      const model = new Model();
      for (const next of list) {
        expect(firstResult(perform(dictionary, time, next))).toBe(model.perform(time.now, next));
        expect(dictionary.keys(0)).toEqual([...model.entries.keys()]);
      }
      expectNoLeak(dictionary, 1 << 20);
    }),
    { seed: 11, numRuns: 60 },
  );
});

test("when full, it differs from the model only by losing its least recently used entries", () => {
  let evictions = 0;
  fc.assert(
    fc.property(steps(150), (list) => {
      const time = { now: 1000 };
      const dictionary = new Dictionary(createZone(32 * 1024), time);
      const model = new Model();
      for (const next of list.filter(({ operation }) => operation !== "push")) {
        const results = perform(dictionary, time, next);
        expect(firstResult(results)).toBe(model.perform(time.now, next));
        const kept = dictionary.keys(0);
        const lost = [...model.entries.keys()].slice(0, model.entries.size - kept.length);
        if (lost.length > 0) expect(results[2]).toBe(true);
        for (const key of lost) model.entries.delete(key);
        evictions += lost.length;
        expect(kept).toEqual([...model.entries.keys()]);
      }
      expectNoLeak(dictionary, 32 * 1024);
    }),
    { seed: 12, numRuns: 60 },
  );
  expect(evictions).toBeGreaterThan(50);
});

test("a thread that dies at any write leaves a whole dictionary", () => {
  let onWrite: (() => void) | undefined;
  const spies = (["write", "fillDouble"] as const).map((name) => {
    const write = SharedMemory.prototype[name];
    return vi.spyOn(SharedMemory.prototype, name).mockImplementation(function (address, value) {
      write.call(this, address, value);
      onWrite?.();
    });
  });
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
  const contents = (dictionary: Dictionary) =>
    new Map(
      dictionary.keys(0).map((key) => {
        const length = dictionary.listLength(key);
        const items = typeof length === "number" && Array.from({ length }, () => dictionary.pop(key, NEXT));
        return [key, JSON.stringify(items || dictionary.get(key, false))];
      }),
    );

  fc.assert(
    fc.property(fc.array(step, { minLength: 30 }), step, (history, last) => {
      const size = 32 * 1024;
      const time = { now: 1000 };
      const zone = createZone(size);
      const dictionary = new Dictionary(zone, time);
      for (const next of history) perform(dictionary, time, next);
      const before = contents(new Dictionary(zone.slice(0), time));
      const wrecks: SharedArrayBuffer[] = [];
      onWrite = () => void wrecks.push(zone.slice(0));
      perform(dictionary, time, last);
      onWrite = undefined;
      const after = contents(dictionary);
      for (const wreck of wrecks) {
        releaseLockOf(wreck, threadId);
        expect(new SharedMemory(wreck).isLocked).toBe(false);
        const survivor = new Dictionary(wreck, time);
        const found = contents(survivor);
        for (const [key, value] of found) expect([before.get(key), after.get(key)]).toContain(value);
        for (const key of after.keys()) if (key !== last.key) expect(found.has(key)).toBe(true);
        expectNoLeak(survivor, size);
        for (const spy of spies) spy.mockClear();
      }
    }),
    { seed: 13, numRuns: 40 },
  );
});
