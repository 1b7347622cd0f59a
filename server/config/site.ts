// What a configuration means, as plain data: it survives structuredClone, and holds no function.

import type { Bytes } from "../../runtime/vm/index.js";
import type { Network } from "./settings/access.js";
import type { Settings } from "./settings/index.js";
import type { Position } from "./syntax/index.js";

export type { Settings };

export interface Site {
  /** The folder that relative paths start from, with its final slash. */
  readonly prefix: Bytes;
  /** The settings of the `http` level, those of the main level among them. */
  readonly settings: Settings;
  /** Where messages go that belong to no request. Empty when the configuration names no `error_log`. */
  readonly errorLog: Settings["error_log"];
  readonly servers: readonly Server[];
  readonly listeners: readonly Listener[];
  readonly upstreams: ReadonlyMap<Bytes, Upstream>;
  readonly maps: ReadonlyMap<Bytes, VariableMap>;
  readonly logFormats: ReadonlyMap<Bytes, LogFormat>;
  /** The variables that Lua may assign. Until it is assigned, one that `set` declares is empty, and another absent. */
  readonly variables: ReadonlyMap<Bytes, "set" | "other">;
  /** Each shared dictionary's size in bytes. */
  readonly sharedDictionaries: Readonly<Record<string, number>>;
  /** Every piece of Lua that the site names. */
  readonly code: readonly LuaCode[];
  /** The files and folders that it was made from. */
  readonly sources: ReadonlySet<string>;
}

/** Text with variables. A number stands for the capture `$1` to `$9`. */
export type Template = Bytes | readonly (Bytes | number | { readonly variable: Bytes })[];

export interface Pattern {
  readonly source: Bytes;
  readonly caseless: boolean;
}

export type LuaPhase =
  | "init"
  | "init_worker"
  | "exit_worker"
  | "set"
  | "server_rewrite"
  | "rewrite"
  | "access"
  | "content"
  | "header_filter"
  | "body_filter"
  | "log";

export type LuaCode = { readonly phase: LuaPhase; readonly position: Position } & (
  | { readonly kind: "inline"; readonly source: Bytes; readonly chunkName: Bytes }
  | { readonly kind: "file"; readonly path: Template }
);

export type Address = { readonly host: string; readonly port: number } | { readonly path: string };

export interface Listener {
  readonly address: Address;
  readonly ssl: boolean;
  readonly backlog?: number;
  readonly ipv6Only: boolean;
  /** The default server comes first. */
  readonly servers: readonly Server[];
  /** Addresses on the same port that this wildcard listener accepts for, each with servers of its own. */
  readonly specific: readonly Listener[];
}

export interface Server {
  readonly names: readonly (Bytes | Pattern)[];
  readonly settings: Settings;
  readonly script: readonly Step[];
  readonly locations: readonly Location[];
}

/** What may change in the course of a location: `if` and `limit_except` have their own. */
export interface Branch {
  readonly settings: Settings;
  readonly content?: Content;
}

export interface Location extends Branch {
  readonly match: Match;
  readonly script: readonly Step[];
  readonly locations: readonly Location[];
  readonly tryFiles?: { readonly files: readonly Template[]; readonly fallback: Template | number };
  readonly limitExcept?: Branch & { readonly methods: readonly string[] };
}

/** A `route` comes from a handler's file name: its `path` may hold `[name]` and `[...name]` segments. */
export type Match =
  | { readonly kind: "exact" | "prefix" | "preferred" | "named" | "route"; readonly path: Bytes }
  | { readonly kind: "regex"; readonly pattern: Pattern };

export type Content =
  | { readonly kind: "lua"; readonly code: LuaCode }
  | { readonly kind: "proxy"; readonly url: Template; readonly locationPath: Bytes }
  | { readonly kind: "echo"; readonly commands: readonly EchoCommand[] };

export interface EchoCommand {
  readonly name: string;
  readonly args: readonly Template[];
}

/** One directive of the rewrite module. */
export type Step =
  | { readonly kind: "set"; readonly variable: Bytes; readonly value: Template }
  | { readonly kind: "setByLua"; readonly variable: Bytes; readonly code: LuaCode; readonly args: readonly Template[] }
  | { readonly kind: "return"; readonly status: number; readonly text?: Template }
  | { readonly kind: "break" }
  | { readonly kind: "if"; readonly condition: Condition; readonly script: readonly Step[]; readonly branch?: Branch }
  | RewriteStep;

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

export type Condition = { readonly subject: Template; readonly negated: boolean } & (
  | { readonly test: "truth" | "-f" | "-d" | "-e" | "-x" }
  | { readonly test: "equal"; readonly value: Template }
  | { readonly test: "match"; readonly pattern: Pattern }
);

/** How an upstream chooses its server. */
export type Balancing =
  | { readonly kind: "round_robin" | "least_conn" | "ip_hash" }
  | { readonly kind: "hash" | "consistent"; readonly key: Template };

export interface Upstream {
  readonly peers: readonly Peer[];
  readonly balancing: Balancing;
  /** How many idle connections are kept. */
  readonly keepalive: number;
  readonly keepaliveTimeout: number;
}

export interface Peer {
  /** As it was written, which is what a consistent hash goes by. */
  readonly name: Bytes;
  readonly address: Address;
  readonly weight: number;
  readonly maxFails: number;
  readonly failTimeout: number;
  readonly backup: boolean;
  /** It is never chosen, but keeps its share of a hash. */
  readonly down: boolean;
}

export interface VariableMap {
  readonly subject: Template;
  /** Keys in lower case; with `hostnames`, they may begin or end with a wildcard. */
  readonly names: ReadonlyMap<Bytes, Template>;
  readonly patterns: readonly (readonly [Pattern, Template])[];
  /** Those of `geo`, the narrowest first. */
  readonly networks?: readonly (readonly [Network, Template])[];
  readonly fallback: Template;
  readonly hostnames: boolean;
  readonly volatile: boolean;
}

export interface LogFormat {
  readonly template: Template;
  readonly escape: "default" | "json" | "none";
}
