import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { Dictionary } from "../../../runtime/shared/dictionary.js";
import { helperHolder } from "../../../runtime/shared/holder.js";
import { SharedMemory } from "../../../runtime/shared/memory.js";
import { createZone, releaseLockOf } from "../../../runtime/shared/zone.js";

/** Runs JavaScript in a worker thread, with `dictionary` and `memory` on the zone. */
function startWorker(zone: SharedArrayBuffer, code: string): Worker {
  const contents = `
    import { parentPort, workerData } from "node:worker_threads";
    import { Dictionary } from "./runtime/shared/dictionary.js";
    import { SharedMemory } from "./runtime/shared/memory.js";
    import { RECENCY } from "./runtime/shared/layout.js";
    const dictionary = new Dictionary(workerData, { now: 1000 });
    const memory = new SharedMemory(workerData);
    ${code}`;
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    platform: "node",
    write: false,
  });
  const worker = new Worker(outputFiles[0].text, { eval: true, workerData: zone });
  onTestFinished(async () => void (await worker.terminate()));
  return worker;
}

test("operations are atomic across threads", async () => {
  const zone = createZone(4 << 20);
  const code = `
    dictionary.increment("ready", 1, 0, 0);
    while (dictionary.get("ready", false) < 3);
    for (let round = 0; round < 20000; round++) {
      dictionary.increment("count", 1, 0, 0);
      dictionary.push("queue", 0, round);
      dictionary.update("text", (text = "0") => ({ value: String(Number(text) + 1), ttl: 0 }));
    }`;
  await Promise.all([1, 2, 3].map(() => once(startWorker(zone, code), "exit")));
  const dictionary = new Dictionary(zone, { now: 1000 });
  expect([dictionary.get("count", false), dictionary.listLength("queue")]).toEqual([60_000, 60_000]);
  expect(dictionary.get("text", false)).toBe("60000");
});

test("the lock of a terminated thread is released, and its change undone, for a thread that waits", async () => {
  const zone = createZone(64 * 1024);
  new Dictionary(zone, { now: 1000 }).store("k", "v", 0, 0, { evicts: false });
  const holder = startWorker(
    zone,
    "memory.lock(); memory.write(RECENCY + 1, RECENCY); parentPort.postMessage(0); for (;;);",
  );
  const { threadId } = holder;
  await once(holder, "message");
  const waiter = startWorker(zone, "parentPort.postMessage(0); parentPort.postMessage(dictionary.keys(0));");
  await once(waiter, "message");
  const answer = once(waiter, "message");
  await holder.terminate();
  releaseLockOf(zone, threadId);
  expect(await answer).toEqual([["k"]]);
});

test("a string that another thread replaces in place is read anew, and never half written", async () => {
  const zone = createZone(1 << 20);
  const dictionary = new Dictionary(zone, { now: 1000 });
  const store = (text: string) => dictionary.store("k", text, 0, 0, { evicts: false });
  store("first");
  new Dictionary(zone, { now: 1000 }).store("k", "other", 0, 0, { evicts: false });
  expect(dictionary.get("k", false)).toBe("other");

  for (let round = 0; round < 3; round++) {
    const writer = startWorker(
      zone,
      `const texts = ["a", "b"].map((letter) => letter.repeat(200000));
      for (let count = 0; ; count++) {
        dictionary.store("k", texts[count % 2], 0, 0, { evicts: false });
        if (count === 10) parentPort.postMessage(0);
      }`,
    );
    const { threadId } = writer;
    await once(writer, "message");
    await writer.terminate();
    releaseLockOf(zone, threadId);
    const [stale = ""] = [dictionary.get("k", true)].flat() as string[];
    expect(["", "a".repeat(200000), "b".repeat(200000)].includes(stale)).toBe(true);
    store("again");
    expect([dictionary.get("k", false), dictionary.keys(0)]).toEqual(["again", ["k"]]);
  }
});

test("an entry has expired at the very millisecond, and looking for it then does not keep it", () => {
  const time = { now: 1000 };
  const dictionary = new Dictionary(createZone(64 * 1024), time);
  dictionary.store("kept", 1, 0, 0, { evicts: false });
  dictionary.store("brief", 1, 5, 0, { evicts: false });
  dictionary.store("later", 1, 0, 0, { evicts: false });
  time.now = 1005;
  expect(dictionary.get("brief", false)).toBeUndefined();
  dictionary.expire("brief", 0);
  expect(dictionary.keys(0)).toEqual(["kept", "brief", "later"]);
});

test("a helper's lock is released after it or its worker, and after no other thread", () => {
  const zone = createZone(64 * 1024);
  const helper = new SharedMemory(zone, helperHolder(3, 7));
  const isHeldAfter = (ended: number) => {
    helper.lock();
    releaseLockOf(zone, ended);
    return helper.isLocked;
  };
  expect([0, 4, 7, helperHolder(3, 8), helperHolder(4, 7)].map(isHeldAfter)).not.toContain(false);
  expect([3, helperHolder(3, 7)].map(isHeldAfter)).toEqual([false, false]);
});
