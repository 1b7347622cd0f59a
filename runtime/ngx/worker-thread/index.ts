import { YIELDING } from "../../request/phase.js";
import { type Results, toBytes } from "../../vm/index.js";
import { ngxFunction } from "../declare.js";
import { copiesOf, fromCopy } from "./messages.js";
import /* defer */ * as workers from "./pools.js";
import type { Outcome } from "./thread.js";

const resultsOf = (outcome: Outcome): Results =>
  outcome.kind === "done" ? [true, ...outcome.results.map(fromCopy)] : [false, outcome.error];

export const runWorkerThread = ngxFunction(
  {
    path: "ngx.run_worker_thread",
    syntax: "ok, ... = ngx.run_worker_thread(pool, module, name, ...)",
    summary: "Calls a module's function on another thread, and waits for its results.",
    phases: YIELDING,
  },
  (runtime, ...values) => {
    if (values.length < 3) return [false, "expecting at least 3 arguments"];
    const [pool, module, name] = values.slice(0, 3).map(toBytes);
    const pools = workers.threadPoolsOf(runtime);
    if (pool === undefined) return [false, "threadpool should be a string"];
    if (!pools.has(pool)) return [false, `thread pool ${pool} not found`];
    if (module === undefined) return [false, "module name should be a string"];
    if (name === undefined) return [false, "function name should be a string"];
    const args = copiesOf(values.slice(3));
    if (typeof args === "string") return [false, `${args} in the argument`];
    const { request } = runtime;
    return runtime.thread.suspend((resume) => {
      const done = (outcome: Outcome) => resume(resultsOf(outcome));
      const posted = pools.post(pool, { job: { module, name, args }, request, done });
      return typeof posted === "string" ? resume([false, posted]) : posted;
    });
  },
);
