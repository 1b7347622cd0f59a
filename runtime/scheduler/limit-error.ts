import { type Bytes, LuaError, type StackLevel } from "../vm/index.js";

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

function positionOf(stack: readonly StackLevel[]): Bytes {
  const level = stack.find(({ closure }) => closure !== undefined);
  return level ? `${level.source}:${level.line}: ` : "";
}

/** Ends the whole call: nothing in Lua catches it. */
export class LimitError extends LuaError {
  override uncatchable = true;

  constructor(
    readonly limit: LimitName,
    limits: CallLimits,
    stack: readonly StackLevel[] = [],
  ) {
    super(positionOf(stack) + MESSAGES[limit](limits[limit]));
  }
}
