// What a thread of `ngx.run_worker_thread` runs: a Lua world that has no request, as in the init phase.

import { parentPort, threadId, workerData } from "node:worker_threads";
import { createRuntime } from "./create-runtime.js";
import { optionOf } from "./ngx/socket/connect-arguments.js";
import { type Command, copiesOf, fromCopy, type Job } from "./ngx/worker-thread/messages.js";
import type { Report, ThreadData } from "./ngx/worker-thread/messages.js";
import { Failure } from "./request/failure.js";
import { callInPhase } from "./request/immediate-phases.js";
import { helperHolder, holdAs } from "./shared/holder.js";
import { useStopGate } from "./stdlib/ffi/native/stop-gate.js";
import { call, firstResult, LuaFunction, LuaTable, nativeFunction, NONE, resultList } from "./vm/index.js";
import { startSampling } from "./vm/index.js";

const { options, logLevel, workerId, stopGate, profile } = workerData as ThreadData;
const report = (message: Report): void => parentPort!.postMessage(message);

holdAs(helperHolder(workerId, threadId));
useStopGate(stopGate);
if (profile) startSampling(profile);
const runtime = createRuntime({
  ...options,
  log: { level: logLevel, write: (level, message) => report({ kind: "log", level, message }) },
});
const require = runtime.vm.globals.get("require");

/** It runs inside Lua. */
function perform({ module, name, args }: Job): Report {
  const exported = firstResult(call(require, module));
  if (!(exported instanceof LuaTable)) return { kind: "failed", error: "invalid lua module" };
  const body = optionOf(exported, name);
  if (!(body instanceof LuaFunction)) return { kind: "failed", error: "invalid function" };
  const results = copiesOf(resultList(call(body, ...args.map(fromCopy))));
  if (typeof results === "string") return { kind: "failed", error: `${results} in the return value` };
  return { kind: "done", results };
}

function run(job: Job): void {
  const body = nativeFunction(() => {
    report(perform(job));
    return NONE;
  });
  const outcome = callInPhase(runtime.request, "init", body);
  if (outcome instanceof Failure) report({ kind: "failed", error: outcome.message });
}

parentPort!.on("message", (command: Command) => {
  if (command !== "exit") return run(command);
  runtime.close();
  parentPort!.close();
});
