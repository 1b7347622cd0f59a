import { operandError, stackOverflow, toLuaError } from "../debug/errors.js";
import { attachedDebugger } from "../debug/hooks.js";
import { LuaFunction, nativeFunction } from "../values/function.js";
import { firstResult, isList, type LuaValue, NONE, prepend, type Results } from "../values/value.js";
import { adoptSavedFrames, drive } from "./driver.js";
import { type Frame, Segment } from "./frame.js";
import { LuaError } from "./lua-error.js";
import { metamethod } from "./metatables.js";
import { liveCalls, livePcs, MAX_LIVE_CALLS, saveFrame, state, SUSPEND } from "./state.js";

/** The function that calling `value` runs: itself, or its `__call` with the value put first. */
export function callable(value: LuaValue): LuaFunction {
  if (value instanceof LuaFunction) return value;
  const handler = metamethod(value, "__call");
  if (!(handler instanceof LuaFunction)) throw operandError("call", value, 0);
  return nativeFunction((...args) => handler.run(value, ...args));
}

/** `callee.run(...args)`. The short cases avoid a spread, which is slow. */
export function runWith(callee: LuaFunction, args: Results): Results {
  if (!isList(args)) return callee.run(args);
  if (args.length < 2) return args.length === 0 ? callee.run() : callee.run(args[0]);
  return args.length === 2 ? callee.run(args[0], args[1]) : callee.run(...args);
}

/** Records that a native is calling back into Lua, and returns the depth to restore. */
function enterNative(argumentCount: number): number {
  const depth = state.depth;
  if (depth >= MAX_LIVE_CALLS) throw stackOverflow();
  liveCalls[(state.depth = depth + 1)] = null;
  livePcs[depth + 1] = argumentCount;
  return depth;
}

/** Calls to the end, as C calls Lua: the callee can neither yield nor block. Outside Lua, use `Vm.call`. */
export function call(callee: LuaValue, ...args: LuaValue[]): Results {
  const depth = enterNative(args.length);
  const results = callFromInstruction(callee, ...args);
  state.depth = depth;
  return results;
}

function finishOnHeap(): Results {
  const segment = new Segment();
  adoptSavedFrames(segment);
  return drive(segment, NONE);
}

/** Completes an operation such as `index`, whose metamethod may suspend, for a native that cannot. */
export function settle(operation: () => Results): LuaValue {
  return firstResult(call(nativeFunction(operation)));
}

class NativeFrame implements Frame {
  caller: Frame | undefined = undefined;
  readonly visible = true;

  resume(results: Results): Results {
    return results;
  }
}

/** Calls so that the callee may yield or block. Return the result from the native, or pass it to `andThen`. */
export function callYieldable(callee: LuaValue, args: readonly LuaValue[]): Results {
  const depth = enterNative(args.length);
  const results = runWith(callable(callee), args);
  state.depth = depth;
  return results === SUSPEND ? saveFrame(new NativeFrame()) : results;
}

function failed(error: LuaError, handler: LuaValue): Results {
  attachedDebugger()?.errorCaught(error, handler);
  if (handler === undefined) return [false, error.value];
  // As the handler's caller, the native that raised the error is a level of its own; a failed instruction is not.
  const outcome = attempt(() => (error.fromNative ? call : callFromInstruction)(handler, error.value));
  return [false, outcome instanceof LuaError ? "error in error handling" : firstResult(outcome)];
}

/** Like `call`, for a handler or hook that the debug library should see as called by the running Lua function. */
export function callFromInstruction(callee: LuaValue, ...args: LuaValue[]): Results {
  const { permissions } = state;
  state.permissions = 0;
  try {
    const results = callable(callee).run(...args);
    return results === SUSPEND ? finishOnHeap() : results;
  } finally {
    state.permissions = permissions;
  }
}

class ProtectedFrame implements Frame {
  caller: Frame | undefined = undefined;
  readonly visible = true;

  constructor(private readonly handler: LuaValue) {}

  resume(results: Results): Results {
    return prepend(true, results);
  }

  recover(error: LuaError): Results {
    return failed(error, this.handler);
  }
}

/** `pcall`, or `xpcall` when there is a handler. It may suspend, like `callYieldable`. */
export function protectedCall(callee: LuaValue, args: readonly LuaValue[], handler?: LuaValue): Results {
  const depth = enterNative(args.length);
  let results: Results;
  try {
    results = runWith(callable(callee), args);
    results = results === SUSPEND ? saveFrame(new ProtectedFrame(handler)) : prepend(true, results);
  } catch (thrown) {
    results = failed(catchable(thrown), handler);
  }
  state.depth = depth;
  return results;
}

/** The way for a native to catch Lua errors: a bare `try` would leave the failed calls on the Lua stack. */
export function attempt<T>(action: () => T): T | LuaError {
  const { depth } = state;
  try {
    return action();
  } catch (thrown) {
    const error = catchable(thrown);
    state.depth = depth;
    return error;
  }
}

function catchable(thrown: unknown): LuaError {
  const error = toLuaError(thrown);
  if (error.uncatchable) throw error;
  return error;
}
