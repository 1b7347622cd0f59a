// A setting is a value that inner blocks inherit. It is named after its directive.

import type { Context } from "../draft.js";
import { type Reading, type Rule, type Rules, UP_TO_LOCATION } from "../reading.js";
import type { Parser } from "../values.js";

export interface Setting<Value> {
  readonly initial: Value;
  /** The directives that give it. */
  rules(key: string): Rules;
  /** By default, a block's own value replaces the inherited one. */
  inherit?(own: Value, inherited: Value): Value;
}

type Shape = Partial<Pick<Rule, "in" | "args">> & { readonly directives?: readonly string[] };

function rulesFor(key: string, shape: Shape, rule: Pick<Rule, "once" | "read">): Rules {
  const whole = { in: shape.in ?? UP_TO_LOCATION, args: shape.args ?? ([1, 1] as const), ...rule };
  return Object.fromEntries((shape.directives ?? [key]).map((name) => [name, whole]));
}

/** Given at most once in a block. */
export const single = <Value>(initial: Value, shape: Shape, read: (reading: Reading) => Value): Setting<Value> => ({
  initial,
  rules: (key) => rulesFor(key, shape, { once: key, read: (reading) => (reading.scope.own[key] = read(reading)) }),
});

/** Given at most once, with one argument. */
export const scalar = <Value>(parse: Parser<Value>, initial: NoInfer<Value>, contexts?: readonly Context[]) =>
  single(initial, { in: contexts }, (reading) => parse(reading.args[0], reading));

export const optional = <Value>(parse: Parser<Value>, contexts?: readonly Context[]) =>
  scalar<Value | undefined>(parse, undefined, contexts);

/** Each directive adds to the block's list. */
export const list = <Item>(
  shape: Shape,
  read: (reading: Reading) => readonly Item[],
  initial: readonly Item[] = [],
): Setting<readonly Item[]> => ({
  initial,
  rules: (key) =>
    rulesFor(key, shape, {
      read: (reading) => (reading.scope.own[key] = [...((reading.scope.own[key] ?? []) as Item[]), ...read(reading)]),
    }),
});

/** A list of words. */
export const words = <Item>(parse: Parser<Item>, initial: readonly NoInfer<Item>[], contexts?: readonly Context[]) =>
  list({ in: contexts, args: [1, Infinity] }, (reading) => reading.args.map((word) => parse(word, reading)), initial);
