import type { Worker } from "node:worker_threads";
import { resolveFile } from "../../packages.js";
import type { Request } from "../../request/request.js";
import { helperHolder } from "../../shared/holder.js";
import { releaseLockOf } from "../../shared/zone.js";
import { ThreadGuard } from "../../stdlib/ffi/native/stop-gate.js";
import { type Bytes, currentSampler, encodeUtf8, LuaTable, toBytes } from "../../vm/index.js";
import type { Command, Job, Report, ThreadData } from "./messages.js";

export type Outcome = Exclude<Report, { kind: "log" }>;

/** A job, and who is waiting for it. */
export interface Task {
  readonly job: Job;
  /** What the thread logs goes to this one's log. */
  readonly request: Request;
  done(outcome: Outcome): void;
}

function worldFor(request: Request): Pick<ThreadData, "logLevel" | "options"> {
  const { options, sharedZones, limits, vm } = request.runtime;
  const packageTable = (vm.registry.get("_LOADED") as LuaTable).get("package");
  const searchPath = (name: Bytes) => (packageTable instanceof LuaTable ? toBytes(packageTable.get(name)) : undefined);
  // Switches, such as what the world may not do, hold for its threads too.
  const switches = Object.entries(options).filter(([, value]) => value !== Object(value));
  return {
    logLevel: request.errorLog.level,
    options: {
      ...Object.fromEntries(switches),
      path: searchPath("path"),
      cpath: searchPath("cpath"),
      environment: { ...(options.environment ?? process.env) },
      worker: options.worker,
      sharedZones,
      // Long computations are what a thread is for.
      limits: { ...limits, maxCpu: 0, maxTime: 0 },
    },
  };
}

/** A thread with a Lua world of its own, which runs one job at a time. The thread runs lua-thread-main.ts. */
export class LuaThread {
  hasEnded = false;
  private readonly thread: Worker;
  private readonly guard = new ThreadGuard();
  private task: Task | undefined = undefined;

  /** Throws if Node cannot start a thread. */
  constructor(request: Request) {
    const { Worker, threadId: workerId } = process.getBuiltinModule("node:worker_threads");
    const profile = currentSampler()?.newLink();
    const workerData: ThreadData = { ...worldFor(request), workerId, stopGate: this.guard.gate, profile };
    const transferList = profile && [profile.port];
    const thread = (this.thread = new Worker(resolveFile("#lua-thread"), { workerData, transferList }));
    this.guard.watch(thread);
    const holder = helperHolder(workerId, thread.threadId);
    const { sharedZones } = request.runtime;
    let cause: string | undefined;
    thread.on("message", (report: Report) => {
      if (report.kind === "log") this.task?.request.log(report.level, report.message);
      else this.finish(report);
    });
    thread.on("error", (error) => (cause = error.message));
    thread.on("exit", (code) => {
      this.hasEnded = true;
      for (const zone of Object.values(sharedZones)) releaseLockOf(zone, holder);
      this.finish({ kind: "failed", error: encodeUtf8(`the worker thread ended: ${cause ?? `exit status ${code}`}`) });
    });
  }

  run(task: Task): void {
    this.task = task;
    this.thread.ref();
    this.thread.postMessage(task.job satisfies Command);
  }

  /** An idle thread closes its files first. */
  close(): void {
    if (this.task) this.guard.terminate();
    else this.thread.postMessage("exit" satisfies Command);
    this.task = undefined;
  }

  private finish(outcome: Outcome): void {
    const { task } = this;
    this.task = undefined;
    this.thread.unref();
    task?.done(outcome);
  }
}
