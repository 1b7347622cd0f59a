// What a worker thread runs: a LocalWorker that takes its commands and connections from a ThreadWorker.

import { parentPort, workerData } from "node:worker_threads";
import { relayLogs } from "../../runtime/stdlib/io/log/index.js";
import { receiveSockets } from "../node-internals.js";
import { LocalWorker } from "./local-worker.js";
import { LogSender } from "./log-relay.js";
import { reportFor } from "./report.js";
import { logUncaughtExceptions } from "./uncaught.js";
import type { ThreadMessage, ThreadCommand, ThreadData } from "./thread-worker.js";

const { plan, channelPath, logRelay } = workerData as ThreadData;
const notify = (message: ThreadMessage): void => parentPort!.postMessage(message);

/** In a thread, `process.exit` ends only the thread. */
function end(reason: string): never {
  notify({ kind: "ending", reason });
  process.exit(1);
}

relayLogs(new LogSender(logRelay, (target, line) => notify({ kind: "log", target, line })));
const worker = new LocalWorker(plan, { ready() {}, died: end });
await worker.init().catch((error: Error) => end(error.message));
logUncaughtExceptions(reportFor(() => plan.site));

parentPort!.on("message", (command: ThreadCommand) => {
  if (command === "start") void worker.start().then(() => notify({ kind: "started" }));
  else if (command === "reopenLogs") worker.reopenLogs();
  else void worker[command]().then(() => process.exit(0));
});
receiveSockets(channelPath, (address, socket) => {
  notify({ kind: "taken" });
  if (socket) worker.accept({ address, socket });
});
notify({ kind: "initialized" });
