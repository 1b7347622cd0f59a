// What the adapter, which speaks to the editor, and the debuggee, which runs the Lua, tell each other: a line of JSON for
// each message. Inspection and stepping keep the Debug Adapter Protocol's names and shapes, with lines counted from 1.

/** The debuggee's descriptors. A thread of its own reads the first, and answers notices on it. */
export const REQUEST_DESCRIPTOR = 3;
export const REPLY_DESCRIPTOR = 4;

export interface DebuggeeRequest {
  readonly id: number;
  readonly command: string;
  readonly args: unknown;
  /** A notice is answered once it is sure to be read before the next line of Lua, however busy the program is. */
  readonly isNotice?: boolean;
}

export type DebuggeeMessage =
  | { readonly id: number; readonly body?: unknown; readonly error?: string; readonly isStopped?: boolean }
  | { readonly event: string; readonly body: unknown };

/** A breakpoint on a line that has code. */
export interface PlacedBreakpoint {
  readonly id: number;
  readonly line: number;
  readonly condition?: string;
  readonly hitCondition?: string;
  readonly logMessage?: string;
}

export interface FileBreakpoints {
  /** As the editor spells it. */
  readonly path: string;
  readonly breakpoints: readonly PlacedBreakpoint[];
}

export type ErrorFilter = "uncaught" | "all";

export interface StartOptions {
  readonly stopOnEntry: boolean;
  readonly noDebug: boolean;
}

/** The thread that stands for Lua outside any light thread, and for a program in which none is left. */
export const WORKER_THREAD = { id: 1, name: "worker" };

/** Refuses a request, with a message for the user. */
export class RequestError extends Error {}
