import { contextName, YIELDING } from "../request/phase.js";
import type { Runtime } from "../request/runtime.js";
import { andThen, canBlock, encodeUtf8, luaError, type LuaError, type Results } from "../vm/index.js";
import { isTurnOverdue, nextTurn } from "./event-loop.js";
import { callOf } from "./invoke.js";

export const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";

/** Node's own errors may have an empty message, as when every address of a host refuses. */
function describe(reason: unknown): string {
  if (typeof reason !== "object" || reason === null) return String(reason);
  const { message, code, stack } = reason as Partial<NodeJS.ErrnoException>;
  if (message) return String(message);
  if (stack) return code ? `${reason}: ${code}` : `${reason}`;
  return process.getBuiltinModule("node:util").inspect(reason, { breakLength: Infinity });
}

/** A JavaScript exception or rejection, as a Lua error at the calling line. */
export function javaScriptError(reason: unknown): LuaError {
  const error = luaError(encodeUtf8(describe(reason)));
  error.cause = reason;
  return error;
}

/** For a native to return: suspends the calling light thread until the promise settles. */
export function awaitPromise(
  runtime: Runtime,
  promise: PromiseLike<unknown>,
  convert: (value: unknown) => Results,
  cancel?: () => void,
): Results {
  const { phase } = runtime.request;
  const phaseWaits = (YIELDING as readonly string[]).includes(phase);
  if (!phaseWaits || !canBlock()) {
    promise.then(undefined, () => {});
    cancel?.();
    const place = phaseWaits ? "across a C-call boundary, such as require" : `in the context of ${contextName(phase)}`;
    throw luaError(`cannot wait for a JavaScript promise ${place}`);
  }
  // Here, in the request's async context: a query builder starts its work when its `then` is called.
  const started = Promise.resolve(promise);
  const canBeEnded = callOf(runtime)?.canBeEnded;
  let finish: () => Results;
  const waiting = runtime.thread.suspend((resume) => {
    const settle = (outcome: () => Results) => {
      finish = outcome;
      if (canBeEnded && isTurnOverdue()) void nextTurn().then(() => resume(undefined));
      else resume(undefined);
    };
    started.then(
      (value) => settle(() => convert(value)),
      (reason) =>
        settle(() => {
          throw javaScriptError(reason);
        }),
    );
    return cancel;
  });
  return andThen(waiting, () => finish());
}
