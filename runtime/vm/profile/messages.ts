// What passes between the threads that run Lua and the one that collects their profile.
import type { MessagePort } from "node:worker_threads";

export interface FunctionPlace {
  readonly name: string;
  /** An absolute path, or the label of a chunk that has no file. A native has none. */
  readonly file?: string;
  /** Where its definition begins. */
  readonly line?: number;
}

/** A `FunctionPlace` as JSON, which is the same on every thread and after every reload. */
export type Label = string;

export const labelOf = ({ name, file, line }: FunctionPlace): Label => JSON.stringify({ name, file, line });

export const placeOf = (label: Label): FunctionPlace => JSON.parse(label);

/** The viewers of a .cpuprofile know this name. */
export const IDLE = labelOf({ name: "(idle)" });
/** Not V8's `(program)`, which speedscope adds to whichever stack came before. */
export const OUTSIDE_LUA = labelOf({ name: "(outside Lua)" });

/** A thread's line to the collector. The port must be transferred. */
export interface ProfileLink {
  readonly port: MessagePort;
  /** One number, the time of the collector's latest tick, in microseconds. */
  readonly clock: Float64Array;
}

export interface Sample {
  /** The outermost call first. */
  readonly stack: readonly Label[];
  readonly microseconds: number;
}

/** A port is that of a thread which the sender has started. Nothing follows `"end"`. */
export type ProfileMessage = Sample | { readonly port: MessagePort } | "end";
