import type { ThreadTracer } from "../scheduler/scheduler.js";
import type { Bytes, LuaFunction, Native } from "../vm/index.js";
import type { Failure } from "./failure.js";
import type { LogLevel } from "./log.js";
import type { Phase } from "./phase.js";
import type { Request } from "./request.js";
import type { Runtime } from "./runtime.js";

/** Is told what a world's Lua does, and changes none of it. */
export interface Tracer extends ThreadTracer {
  /** Asked once, as a native is made. It gives that native, or one that calls it. */
  wrap(runtime: Runtime, name: string, native: Native): Native;
  /** Before the code of a phase that cannot wait. What it gives is called after. */
  phaseCalled(request: Request, phase: Phase, body: LuaFunction): ((failure?: Failure) => void) | undefined;
  logged(request: Request, level: LogLevel, message: Bytes): void;
}

/** With no tracer, this is the native itself, so that a call costs nothing more. */
export const traced = (runtime: Runtime, name: string, native: Native): Native =>
  runtime.options.tracer?.wrap(runtime, name, native) ?? native;
