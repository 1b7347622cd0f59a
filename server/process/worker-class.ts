// The two kinds of worker, each loaded when it is first needed.

import { attachedDebugger } from "../../runtime/vm/index.js";
import type { Report } from "./report.js";
import type { WorkerEvents, WorkerHandle, WorkerPlan } from "./worker-handle.js";

export type WorkerConstructor = new (plan: WorkerPlan, events: WorkerEvents) => WorkerHandle;

export const localWorkerClass = async (): Promise<WorkerConstructor> => (await import("./local-worker.js")).LocalWorker;

/** A debugger sees only the main thread, so under one all workers take turns on that. */
export const threadWorkerClass = async (): Promise<WorkerConstructor> =>
  attachedDebugger() ? localWorkerClass() : (await import("./thread-worker.js")).ThreadWorker;

/** A thread for `job` if one can start, and else the main thread, with a warning. */
export async function preferThread(job: string, report: Report): Promise<WorkerConstructor> {
  const obstacle = (await import("./thread-worker.js")).whyNoThreads();
  if (obstacle === undefined) return threadWorkerClass();
  report("warn", `${job} on the main thread, since no worker thread can start: ${obstacle}`);
  return localWorkerClass();
}
