// What a worker thread runs: a LocalWorker that takes its orders and connections from a ThreadWorker.

import { parentPort, workerData } from "node:worker_threads";
import { LocalWorker } from "./local-worker.js";
import { reportFor } from "./report.js";
import { receiveSockets } from "./socket-channel.js";
import { surviveStrayErrors } from "./stray-errors.js";
import type { Notice, Order, ThreadData } from "./thread-worker.js";

const { plan, channelPath } = workerData as ThreadData;
const notify = (message: Notice): void => parentPort!.postMessage(message);

/** In a thread, `process.exit` ends only the thread. */
function end(reason: string): never {
  notify({ kind: "ending", reason });
  process.exit(1);
}

const worker = new LocalWorker(plan, { free() {}, died: end });
await worker.prepare().catch((error: Error) => end(error.message));
surviveStrayErrors(reportFor(() => plan.site));

parentPort!.on("message", (order: Order) => {
  if (order === "drain") void worker.drain().then(() => process.exit(0));
  else worker[order]();
});
receiveSockets(channelPath, (address, socket) => {
  notify({ kind: "taken" });
  if (socket) worker.accept({ address, socket });
});
notify({ kind: "prepared" });
