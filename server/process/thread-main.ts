// What a worker thread runs: a LocalWorker that takes its commands and connections from a ThreadWorker.

import type { Server, Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { useStopGate } from "../../runtime/stdlib/ffi/native/stop-gate.js";
import { relayLogs } from "../../runtime/stdlib/io/log/index.js";
import { startSampling } from "../../runtime/vm/index.js";
import { formatAddress } from "../config/address.js";
import { keepOneTickAlive, receiveSockets } from "../node-internals.js";
import { acceptOn } from "./listeners.js";
import { LocalWorker } from "./local-worker.js";
import { LogSender } from "./log-relay.js";
import { reportFor } from "./report.js";
import type { SocketLabel, ThreadCommand, ThreadData, ThreadMessage } from "./thread-worker.js";
import { logUncaughtExceptions } from "./uncaught.js";

const { plan, channelPath, logRelay, stopGate, profile } = workerData as ThreadData;
const notify = (message: ThreadMessage): void => parentPort!.postMessage(message);

/** In a thread, `process.exit` ends only the thread. */
function end(reason: string): never {
  notify({ kind: "ending", reason });
  process.exit(1);
}

keepOneTickAlive();
useStopGate(stopGate);
if (profile) startSampling(profile);
relayLogs(new LogSender(logRelay, (target, line) => notify({ kind: "log", target, line })));
const worker = new LocalWorker(plan, { ready() {}, asks: (request) => notify({ kind: "asks", request }), died: end });
await worker.init().catch((error: Error) => end(error.message));
const report = reportFor(() => plan.site, plan.options);
logUncaughtExceptions(report);

const servers: Server[] = [];
let mayListen = true;

function listen(address: string, socket: Socket | undefined): void {
  if (!socket) end(`no descriptor was left to listen on ${address}`);
  if (!mayListen) return void socket.destroy();
  const listener = plan.site.listeners.find((candidate) => formatAddress(candidate.address) === address)!;
  const server = acceptOn(socket, listener, (connection) => worker.accept(connection));
  servers.push(server.on("error", (error) => report("alert", error.message)));
}

function stopListening(): void {
  mayListen = false;
  for (const server of servers.splice(0)) server.close();
  notify({ kind: "stoppedListening" });
}

parentPort!.on("message", (command: ThreadCommand) => {
  if (command === "start") void worker.start().then(() => notify({ kind: "started" }));
  else if (command === "reopenLogs") worker.reopenLogs();
  else if (command === "stopListening") stopListening();
  else void worker[command]().then(() => process.exit(0));
});
receiveSockets(channelPath, (label, socket) => {
  const [kind, address] = JSON.parse(label) as SocketLabel;
  if (kind === "listener") return listen(address, socket);
  notify({ kind: "taken" });
  if (socket) worker.accept({ address, socket });
});
notify({ kind: "initialized" });
