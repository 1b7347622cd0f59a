// What a configuration means, as plain data: it survives structuredClone, and holds no function.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Address } from "../../config/address.js";
import type { Zone } from "../../config/draft.js";
import type { Pattern } from "../../config/reading.js";
import type { ConfigError, Position } from "../../config/syntax/index.js";
import type { Settings } from "./settings.js";

export interface Site {
  /** The folder that relative paths start from, with its final slash. */
  readonly prefix: Bytes;
  /** The settings of the main level alone. */
  readonly mainSettings: Settings;
  /** The settings of the `http` level, those of the main level among them. */
  readonly settings: Settings;
  readonly servers: readonly Server[];
  readonly listeners: readonly Listener[];
  /** Every block, at any depth. */
  readonly blocks: readonly Block[];
  /** The variables that directives define, which can be assigned. */
  readonly declaredVariables: ReadonlySet<Bytes>;
  /** The variables that directives use or assign, whose values a request keeps. */
  readonly indexedVariables: ReadonlySet<Bytes>;
  readonly zones: ReadonlyMap<Bytes, Zone>;
  /** The files and folders that it was made from. */
  readonly sources: ReadonlySet<string>;
}

export interface Block {
  /** Those of every module, though the type shows only the core's. A module reads its own with `confOf`. */
  readonly settings: Settings;
}

export interface Server extends Block {
  readonly names: readonly (Bytes | Pattern)[];
  readonly locations: readonly Location[];
}

export interface Location extends Block {
  readonly match: Match;
  readonly locations: readonly Location[];
  /** The block that stands in for the location when the method is none of these. */
  readonly limitExcept?: { readonly methods: readonly string[]; readonly block: Block };
}

/** A `route` comes from a handler's file name: its `path` may hold `[name]` and `[...name]` segments. */
export type Match =
  | { readonly kind: "exact" | "prefix" | "preferred" | "named" | "route"; readonly path: Bytes }
  | { readonly kind: "regex"; readonly pattern: Pattern };

export const ROUTE_PARAMETER = /^\[(\.\.\.)?([\w-]+)\]$/;

export interface Listener {
  readonly address: Address;
  readonly ssl: boolean;
  readonly http2: boolean;
  readonly proxyProtocol: boolean;
  readonly backlog?: number;
  readonly ipv6Only: boolean;
  /** The default server comes first. */
  readonly servers: readonly Server[];
  /** The place of the default server's `listen`. */
  readonly position?: Position;
  /** Addresses on the same port that this wildcard listener accepts for, each with servers of its own. */
  readonly specific: readonly Listener[];
}

/** All that is wrong with a configuration. Its message has a line for each problem. */
export class InvalidSiteError extends Error {
  override readonly name = "InvalidSiteError";

  constructor(readonly problems: readonly ConfigError[]) {
    super(problems.map((problem) => problem.message).join("\n"));
  }
}
