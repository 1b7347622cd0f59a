import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { Dictionary } from "../../../runtime/shared/dictionary.js";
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
