import { type Bytes, LuaError } from "../vm/index.js";

/** 0 is no limit. */
export interface CallLimits {
  readonly maxCpu: number;
  readonly maxTime: number;
  readonly maxMemory: number;
}

export type LimitName = keyof CallLimits;

const MESSAGES: Record<LimitName, (amount: number) => Bytes> = {
  maxCpu: (amount) => `max-cpu exceeded: Lua ran for more than ${amount} ms without yielding`,
  maxTime: (amount) => `max-time exceeded: the call lasted more than ${amount} ms`,
  maxMemory: (amount) => `max-memory exceeded: Lua needed more than ${amount} bytes`,
};

/** Ends the whole call: nothing in Lua catches it. */
export class LimitError extends LuaError {
  override uncatchable = true;

  /** `position` is `file:line: `, or empty. */
  constructor(
    readonly limit: LimitName,
    limits: CallLimits,
    position: Bytes,
  ) {
    super(position + MESSAGES[limit](limits[limit]));
  }
}
