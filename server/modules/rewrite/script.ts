// The directives that run in the order they are written, as data.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern, Reading } from "../../config/reading.js";
import type { Context } from "../../config/scope.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import type { Block } from "../../core/site/site.js";
import { perWorker } from "../../core/state.js";

export type ScriptStep =
  | { readonly kind: "set"; readonly variable: Bytes; readonly value: Template }
  | { readonly kind: "return"; readonly status: number; readonly text?: Template }
  | { readonly kind: "break" }
  /** Its own steps are among its block's settings. In a location, that block then applies. */
  | { readonly kind: "if"; readonly condition: Condition; readonly block: Block; readonly isBranch: boolean }
  | RewriteStep
  | ComputeStep;

export interface RewriteStep {
  readonly kind: "rewrite";
  readonly pattern: Pattern;
  readonly path: Template;
  /** What follows the replacement's `?`. */
  readonly args?: Template;
  readonly keepsArgs: boolean;
  /** A number is the status of a redirect. */
  readonly flag?: "last" | "break" | number;
}

/** Sets a variable to what another module makes of some arguments. */
export interface ComputeStep {
  readonly kind: "compute";
  readonly variable: Bytes;
  /** A key of `computations`. */
  readonly by: string;
  readonly data: unknown;
  readonly args: readonly Template[];
}

export type Condition = { readonly subject: Template; readonly negated: boolean } & (
  | { readonly test: "truth" | "-f" | "-d" | "-e" | "-x" }
  | { readonly test: "equal"; readonly value: Template }
  | { readonly test: "match"; readonly pattern: Pattern }
);

/** Gives the value, or a status to end the request with. */
export type Computation = (exchange: Exchange, data: unknown, args: Bytes[]) => Bytes | number;

/** Where other modules enter their computations. */
export const computations = perWorker(() => new Map<string, Computation>());

export const SCRIPT_BLOCKS: readonly Context[] = ["server", "location", "server if", "location if"];

/** A server's steps run in another phase than a location's, so they are kept apart. */
export function addStep({ scope }: Reading, step: ScriptStep): void {
  scope.collection<ScriptStep[]>(scope.context === "server" ? "server_script" : "script", []).push(step);
}

/** Declares the variable that a step assigns. Until then it is empty, unless another directive declared it first. */
export function setTarget(reading: Reading, text: Bytes): Bytes {
  const { declaredVariables, http } = reading.draft;
  const isNew = !declaredVariables.has(text.slice(1).toLowerCase());
  const name = reading.assignedVariable(text);
  if (isNew) http.collection<Bytes[]>("set_variables", []).push(name);
  return name;
}
