// A setting is a value that each block has, usually given by one directive and named after it. A value is plain data:
// it must survive structuredClone, which carries it to the workers.

import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "./reading.js";
import { type Context, UP_TO_LOCATION } from "./scope.js";
import { type Parser, show } from "./values.js";

/** Where a directive may stand, and what it takes. */
export interface Form {
  readonly in: readonly Context[];
  /** The least and the most arguments. */
  readonly args: readonly [number, number];
  readonly block?: boolean;
  /** Directives that share this name exclude each other in one block. */
  readonly once?: string;
}

/** One directive. */
export interface Rule extends Form {
  /** What it does, in one sentence for the manual. An inert directive has none. */
  readonly summary?: string;
  /** The default as it would be written, for the manual. */
  readonly shownDefault?: string;
  read(reading: Reading): void;
}

/** Whether the directive is accepted, and does nothing. */
export const isInert = (rule: Rule): boolean => rule.summary === undefined;

export type Rules = Readonly<Record<string, Rule>>;

export interface Setting<Value> {
  readonly initial: Value;
  /** The directives that give it. */
  rules(key: string): Rules;
  /** The only kinds of inner block that inherit it. By default all do. */
  readonly inheritedBy?: readonly Context[];
  /** By default, a block's own value replaces the inherited one. */
  merge?(own: Value, inherited: Value): Value;
}

export type Declarations = Readonly<Record<string, Setting<unknown>>>;

/** A block's values for some settings. Sizes are in bytes, and times in milliseconds. */
export type ValuesOf<Settings extends Declarations> = { readonly [Key in keyof Settings]: Settings[Key]["initial"] };

/** A sentence, for the directive that is named as the setting is; or a sentence for each of its directives. */
export type Summary = string | Readonly<Record<string, string>>;

/** By default a directive takes one argument, and stands in `http`, `server` or `location`. */
type Shape = Partial<Form> & Pick<Rule, "shownDefault">;

function rulesFor(key: string, summary: Summary, shape: Shape, read: Rule["read"]): Rules {
  const rule = { ...shape, in: shape.in ?? UP_TO_LOCATION, args: shape.args ?? ([1, 1] as const), read };
  const summaries = Object.entries(typeof summary === "string" ? { [key]: summary } : summary);
  return Object.fromEntries(summaries.map(([name, sentence]) => [name, { ...rule, summary: sentence }]));
}

/** Given at most once in a block. */
export function single<Value>(
  summary: Summary,
  initial: Value,
  shape: Shape,
  read: (reading: Reading) => Value,
): Setting<Value> {
  return {
    initial,
    rules: (key) =>
      rulesFor(key, summary, { once: key, ...shape }, (reading) => (reading.scope.own[key] = read(reading))),
  };
}

/** Given at most once, with one argument. */
export function scalar<Value>(
  summary: Summary,
  parse: Parser<Value>,
  initial: NoInfer<Value>,
  contexts?: readonly Context[],
): Setting<Value> {
  const shape = { in: contexts, shownDefault: initial === undefined ? undefined : show(parse, initial) };
  return single(summary, initial, shape, (reading) => parse(reading.args[0], reading));
}

export function optional<Value>(summary: Summary, parse: Parser<Value>, contexts?: readonly Context[]) {
  return scalar<Value | undefined>(summary, parse, undefined, contexts);
}

/** Each directive adds to the block's list. */
export function list<Item>(
  summary: Summary,
  shape: Shape,
  read: (reading: Reading) => readonly Item[],
  initial: readonly Item[] = [],
): Setting<readonly Item[]> {
  return {
    initial,
    rules: (key) =>
      rulesFor(key, summary, shape, (reading) => {
        const items = read(reading);
        reading.scope.collection<Item[]>(key, []).push(...items);
      }),
  };
}

/** A list of words. */
export function words<Item>(
  summary: Summary,
  parse: Parser<Item>,
  initial: readonly NoInfer<Item>[],
  contexts?: readonly Context[],
): Setting<readonly Item[]> {
  const shownDefault = initial.map((item) => show(parse, item)).join(" ") || undefined;
  const read = (reading: Reading) => reading.args.map((word) => parse(word, reading));
  return list(summary, { in: contexts, args: [1, Infinity], shownDefault }, read, initial);
}

/** Each directive adds entries to the block's table. */
export function table<Entry>(
  summary: Summary,
  shape: Shape,
  read: (reading: Reading, entries: Map<Bytes, Entry>) => void,
  initial: ReadonlyMap<Bytes, Entry> = new Map(),
): Setting<ReadonlyMap<Bytes, Entry>> {
  return {
    initial,
    rules: (key) => rulesFor(key, summary, shape, (reading) => read(reading, reading.scope.collection(key, new Map()))),
  };
}

/** A directive that has no value of its own: it opens a block, or is only checked. */
export function command(summary: Summary, shape: Shape, read: Rule["read"]): Setting<undefined> {
  return { initial: undefined, rules: (key) => rulesFor(key, summary, shape, read) };
}

/** A value that has no directive of its own: others put it into `scope.own`. */
export function derived<Value>(initial: Value): Setting<Value> {
  return { initial, rules: () => ({}) };
}

/** The same setting, but one that inner blocks do not inherit, except for those of the given kinds. */
export function local<Value>(setting: Setting<Value>, inheritedBy: readonly Context[] = []): Setting<Value> {
  return { ...setting, inheritedBy };
}
