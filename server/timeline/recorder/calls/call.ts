import { type LuaValue, toBytes } from "../../../../runtime/vm/index.js";
import type { LiveSpan } from "../recording.js";
import type { ThreadTrace } from "../thread-trace.js";

/** A call of a native, from its start. */
export interface Call {
  readonly span: LiveSpan;
  /** The native has blocked the thread. */
  blocked?(): void;
  /** Its span has just been closed. */
  returned?(results: readonly LuaValue[], hasWaited: boolean): void;
}

/** Opens the span of a call. The arguments are unchecked, and it must raise no error. */
export type Follower = (thread: ThreadTrace, args: readonly LuaValue[], name: string) => Call;

export type Followers = Readonly<Record<string, Follower | undefined>>;

/** Notes the error of a call that gave `nil, err`. True if it did. */
export function noteFailure({ recording }: ThreadTrace, span: LiveSpan, [value, error]: readonly LuaValue[]): boolean {
  const hasFailed = (value === undefined || value === false) && error !== undefined;
  if (hasFailed) recording.close(span, toBytes(error) ?? "failed", true);
  return hasFailed;
}
