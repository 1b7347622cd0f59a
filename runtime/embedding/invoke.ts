import { perRuntime } from "../request/per-runtime.js";
import { runPhase } from "../request/handler.js";
import type { Host } from "../request/host.js";
import type { Request } from "../request/request.js";
import type { Runtime } from "../request/runtime.js";
import { writeAll } from "../stdlib/io/descriptor.js";
import { andThen, type Bytes, callYieldable, type LuaValue, nativeFunction, NONE, resultList } from "../vm/index.js";
import { toJavaScriptError } from "./lua-runtime-error.js";
import { toJavaScript } from "./to-javascript.js";
import { toLua } from "./to-lua.js";

/** The calls under way, which closing the runtime ends. */
const callsOf = perRuntime((runtime) => {
  const calls = new Set<Request>();
  runtime.onClose(() => calls.forEach((request) => request.close()));
  return calls;
});

/** Calls Lua as a request of its own. It resolves to the results once all of the request's threads have ended. */
export async function invoke(
  runtime: Runtime,
  callee: LuaValue,
  args: readonly unknown[],
  runSubrequest?: Host["runSubrequest"],
): Promise<unknown[]> {
  if (runtime.exiting) throw new Error("this Lua runtime is closed");
  const values = args.map((value) => toLua(runtime, value));
  const write = runtime.options.stdout ?? ((bytes: Bytes) => writeAll(1, bytes));
  const request = runtime.detachedRequest({ write, runSubrequest });
  let results = NONE;
  const body = nativeFunction(() =>
    andThen(callYieldable(callee, values), (returned) => {
      results = resultList(returned);
      return NONE;
    }),
  );

  callsOf(runtime).add(request);
  try {
    await new Promise<void>((resolve, reject) => {
      request.hold({ release: () => reject(new Error("the Lua runtime was closed before the call ended")) });
      runPhase(
        request,
        "content",
        body,
        (verdict) => {
          if (verdict.kind === "done") return resolve();
          const failure = "failure" in verdict ? verdict.failure : undefined;
          if (failure) return reject(toJavaScriptError(runtime, failure.error, failure.traceback));
          const ending = "status" in verdict ? `with the status ${verdict.status}` : "in an internal redirect";
          reject(new Error(`the Lua code ended its request ${ending}`));
        },
        { quiet: true },
      );
    });
  } finally {
    callsOf(runtime).delete(request);
    request.close();
  }
  return results.map((value) => toJavaScript(runtime, value));
}
