import type { Bytes } from "../../runtime/vm/index.js";
import type { Settings } from "./settings/index.js";
import type * as Site from "./site.js";
import type { ConfigError, Position } from "./syntax/index.js";

export type Context =
  "main" | "events" | "http" | "server" | "location" | "server if" | "location if" | "limit_except" | "upstream";

export interface Listen {
  readonly address: Site.Address;
  readonly ssl: boolean;
  readonly isDefault: boolean;
  readonly backlog?: number;
  readonly ipv6Only: boolean;
  readonly position?: Position;
}

/** A block while it is being read. Its settings are known only at the end, since order does not matter to them. */
export class Scope {
  /** The settings that the block itself gives. */
  readonly own: Record<string, unknown> = {};
  /** What may be given only once, and has been. */
  readonly given = new Set<string>();
  readonly script: (Site.Step | IfDraft)[] = [];
  readonly children: Scope[] = [];
  readonly names: (Bytes | Site.Pattern)[] = [];
  readonly listens: Listen[] = [];
  readonly peers: Site.Peer[] = [];
  balancing: Site.Balancing = { kind: "round_robin" };
  match: Site.Match | undefined = undefined;
  content: Site.Content | undefined = undefined;
  tryFiles: Site.Location["tryFiles"] = undefined;
  methods: readonly string[] = [];

  constructor(
    readonly context: Context,
    readonly parent?: Scope,
  ) {
    parent?.children.push(this);
  }

  childrenIn(context: Context): Scope[] {
    return this.children.filter((child) => child.context === context);
  }

  /** How the location that holds this block matches. */
  get locationMatch(): Site.Match | undefined {
    return this.match ?? this.parent?.locationMatch;
  }

  give<Key extends keyof Settings>(key: Key, value: Settings[Key]): void {
    this.own[key] = value;
  }
}

export interface IfDraft {
  readonly kind: "if draft";
  readonly condition: Site.Condition;
  readonly scope: Scope;
}

/** A site while it is being read. */
export class Draft {
  readonly main = new Scope("main");
  readonly upstreams = new Map<Bytes, Site.Upstream>();
  readonly maps = new Map<Bytes, Site.VariableMap>();
  readonly logFormats = new Map<Bytes, Site.LogFormat>();
  readonly variables = new Map<Bytes, "set" | "other">();
  readonly sharedDictionaries = Object.create(null) as Record<string, number>;
  readonly code: Site.LuaCode[] = [];
  readonly problems: ConfigError[] = [];
  /** Checks that need the whole configuration. Each throws a ConfigError. */
  readonly finalChecks: (() => void)[] = [];

  constructor(
    readonly prefix: Bytes,
    /** The main file's folder, with its final slash: certificates are found from there. */
    readonly configDirectory: Bytes,
  ) {}

  declare(name: Bytes, origin: "set" | "other"): void {
    if (this.variables.get(name) !== "set") this.variables.set(name, origin);
  }

  get http(): Scope {
    return this.main.childrenIn("http")[0] ?? new Scope("http", this.main);
  }
}
