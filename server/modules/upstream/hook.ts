// How another module takes part in choosing an upstream's peer, as Lua does.

import type { Scope } from "../../config/scope.js";
import type { Exchange } from "../../core/exchange.js";
import { perWorker } from "../../core/state.js";

/** Plain data: `by` names the function in `peerHooks` that is given `data`. */
export interface Hook {
  readonly by: string;
  readonly data: unknown;
}

/** The try goes ahead, or fails at once, or finds no live peer; or the request ends with a status. */
export type HookVerdict = "go" | "declined" | "none" | number;

/** Each runs before every try, and steers it through the request's `Course`. */
export const peerHooks = perWorker(() => new Map<string, (exchange: Exchange, data: unknown) => HookVerdict>());

/** `scope` is an `upstream` block. */
export function addHook(scope: Scope, hook: Hook): void {
  scope.own.hook = hook;
}
