// The phases, and what a handler in one of them is.

import type { Exchange } from "./exchange.js";

/** nginx's phases, in order. The log phase follows once the response has gone. */
export const PHASES = [
  "postRead",
  "serverRewrite",
  "findLocation",
  "rewrite",
  "postRewrite",
  "preaccess",
  "access",
  "postAccess",
  "precontent",
  "content",
] as const;

export type ServerPhase = (typeof PHASES)[number];

/** The phases that modules take part in. */
export type HandlerPhase = Exclude<ServerPhase, "findLocation" | "postRewrite" | "postAccess">;

/**
 * What a handler comes to.
 * - `next`: go on to the next handler.
 * - `allow`: the same, but an access check has passed, which may be enough for `satisfy any`.
 * - `wait`: the request goes on later. `exchange.wait` gives this.
 * - `done`: the request is over. A response that has not ended is cut short.
 * - a status: answer with its page.
 */
export type Outcome = "next" | "allow" | "wait" | "done" | number;

export type Handler = (exchange: Exchange) => Outcome;

/** A handler that runs before the others of its phase, wherever its module stands in the list. */
export interface EarlyHandler {
  readonly early: Handler;
}

const RANKS_PER_PHASE = 1000;

/** The rank that lies just before all of a phase's handlers. */
export const rankBefore = (phase: ServerPhase): number => PHASES.indexOf(phase) * RANKS_PER_PHASE;
