// What a function does with names, fields and calls: enough to follow aliases without running anything.

import type { Bytes } from "../values/bytes.js";

/** Where a value comes from. */
export type Expression =
  | { readonly kind: "unknown" | "nil" | "table" }
  | { readonly kind: "string"; readonly text: Bytes }
  | { readonly kind: "concat"; readonly parts: readonly Expression[] }
  | { readonly kind: "function"; readonly outline: Outline }
  | { readonly kind: "global"; readonly name: Bytes }
  /** The key is absent unless it is a constant string. */
  | { readonly kind: "field"; readonly of: Expression; readonly key: Bytes | undefined }
  | Call
  | Variable;

/** Its first result. A method's receiver is its first argument. */
export interface Call {
  readonly kind: "call";
  readonly callee: Expression;
  readonly args: readonly Expression[];
}

/** A local, with all that is assigned to it anywhere, its closures included. */
export interface Variable {
  readonly kind: "variable";
  readonly name: Bytes;
  readonly assigned: Expression[];
}

export type Action =
  /** A global or a field is read. */
  | { readonly kind: "read"; readonly subject: Expression }
  | { readonly kind: "write"; readonly subject: Expression; readonly value: Expression }
  | { readonly kind: "call"; readonly subject: Call }
  /** A condition asks whether the value is there. */
  | { readonly kind: "test"; readonly subject: Expression }
  /** It is an operand, or is returned. */
  | { readonly kind: "use"; readonly subject: Expression };

/** `conditional` says that a run of the function may pass it by. */
export type Step = Action & { readonly line: number; readonly conditional: boolean };

export interface Outline {
  readonly parameters: Variable[];
  readonly steps: Step[];
  /** The first value of each `return`. */
  readonly results: Expression[];
  readonly children: Outline[];
}
