// What the profiler's own thread runs: it ticks the clock, gathers the other threads' samples, and writes the result.

import { writeFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { writeAll } from "../../../runtime/stdlib/io/descriptor.js";
import { describeSystemError } from "../../../runtime/stdlib/system-error.js";
import { encodeUtf8, type ProfileMessage } from "../../../runtime/vm/index.js";
import { type CollectorData, Order, Outcome } from "./collector-data.js";
import { cpuProfileOf, INTERVAL } from "./cpuprofile.js";
import { Recording } from "./recording.js";
import { summaryOf } from "./summary.js";

/** One Ctrl-C may arrive several times: from the terminal, and passed on by npm or by a parent. */
const SIGINTS_TO_SURVIVE = 3;

const { name, path, link, handlesSignals, order, outcome } = workerData as CollectorData;
const recording = new Recording();
/** Each thread's port, and its number. */
const ports = new Map<MessagePort, number>([[link.port, 0]]);
let threadCount = 1;
let wasInterrupted = false;

function receive(): void {
  for (const [port, thread] of ports) {
    for (let queued; (queued = receiveMessageOnPort(port));) {
      const message: ProfileMessage = queued.message;
      if (message === "end") ports.delete(port);
      else if ("port" in message) ports.set(message.port, threadCount++);
      else recording.add(thread, message);
    }
  }
}

/** Gives the reason if it cannot. */
function save(): string | undefined {
  receive();
  try {
    writeFileSync(path, JSON.stringify(cpuProfileOf(recording)));
    return undefined;
  } catch (error) {
    return describeSystemError(error);
  }
}

function collect(): void {
  const start = performance.now();
  parentPort!.postMessage("ready");
  while (Atomics.load(order, 0) !== Order.Finish) {
    // At uneven intervals, so as not to fall in step with a program that repeats.
    Atomics.wait(order, 0, Order.Collect, (INTERVAL / 1000) * (0.5 + Math.random()));
    link.clock[0] = Math.round((performance.now() - start) * 1000);
    receive();
    if (Atomics.compareExchange(order, 0, Order.Save, Order.Collect) === Order.Save) save();
  }
}

function finish(): void {
  if (outcome[0] !== Outcome.Pending) return;
  const failure = save();
  const heading = failure ? `cannot write the profile to ${name}: ${failure}` : `wrote the profile to ${name}`;
  try {
    writeAll(2, encodeUtf8(`\nrun-lua: ${heading}\n${summaryOf(recording)}`));
  } catch {
    // With standard error closed there is nobody to tell, and the process must still end.
  }
  Atomics.store(outcome, 0, failure ? Outcome.Failed : Outcome.Written);
  Atomics.notify(outcome, 0);
}

/**
 * A listener for SIGINT could not run while Lua does, and would keep Ctrl-C from ending an endless loop. But a SIGINT
 * ends the innermost `breakOnSigint` of any thread, so the result is written again after each that cuts it short.
 */
function profile(sigintsToSurvive: number): void {
  try {
    const inner = () => profile(sigintsToSurvive - 1);
    if (sigintsToSurvive === 0) collect();
    else runInNewContext("inner()", { inner }, { breakOnSigint: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
    wasInterrupted = true;
  }
  finish();
}

profile(handlesSignals ? 0 : SIGINTS_TO_SURVIVE);
if (wasInterrupted) process.kill(process.pid, "SIGINT");
