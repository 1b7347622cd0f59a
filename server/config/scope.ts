export type Context =
  "main" | "events" | "http" | "server" | "location" | "server if" | "location if" | "limit_except" | "upstream";

export const MAIN: readonly Context[] = ["main"];
export const HTTP: readonly Context[] = ["http"];
export const UP_TO_SERVER: readonly Context[] = ["http", "server"];
export const UP_TO_LOCATION: readonly Context[] = [...UP_TO_SERVER, "location"];
export const UP_TO_IF: readonly Context[] = [...UP_TO_LOCATION, "location if"];
export const CONTENT_BLOCKS: readonly Context[] = ["location", "location if"];

/** The blocks that vary a location's settings, and are no location themselves. */
export const BRANCHES: readonly Context[] = ["location if", "limit_except"];

/** Every setting's value, by its key. */
export type Values = Readonly<Record<string, unknown>>;

/** A block while it is being read. Its settings are known only at the end, since order does not matter to them. */
export class Scope {
  /** The values that the block itself gives. */
  readonly own: Record<string, unknown> = {};
  /** What may be given only once, and has been. */
  readonly given = new Set<string>();
  readonly children: Scope[] = [];
  /** What the block becomes in the site. A value may refer to it at once; its settings are filled in at the end. */
  readonly block: { settings: Values } = { settings: {} };

  constructor(
    readonly context: Context,
    readonly parent?: Scope,
  ) {
    parent?.children.push(this);
  }

  childrenIn(context: Context): Scope[] {
    return this.children.filter((child) => child.context === context);
  }

  /** The block's own value for a key, which starts as `empty` and is then added to. */
  collection<Value>(key: string, empty: Value): Value {
    return (this.own[key] ??= empty) as Value;
  }

  /** This block and all within it. */
  *walk(): Generator<Scope> {
    yield this;
    for (const child of this.children) yield* child.walk();
  }
}
