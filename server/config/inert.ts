// Directives that are checked as nginx checks them, and then have no effect.

import type { Reading } from "./reading.js";
import { type Context, HTTP, MAIN, UP_TO_IF, UP_TO_LOCATION, UP_TO_SERVER } from "./scope.js";
import type { Form, Rule, Setting } from "./setting.js";
import type { Parser } from "./values.js";

/** What a directive takes. `read` throws if the arguments are wrong. */
export interface Syntax extends Pick<Form, "args"> {
  /** A block may hold it more than once. */
  readonly repeats?: boolean;
  read(reading: Reading): unknown;
}

/** Within `http`, each is named after the innermost block that may hold the directive. */
const PLACES = {
  main: MAIN,
  events: ["events"],
  upstream: ["upstream"],
  http: HTTP,
  server: UP_TO_SERVER,
  location: UP_TO_LOCATION,
  locationIf: UP_TO_IF,
  anyIf: [...UP_TO_IF, "server if"],
  limitExcept: [...UP_TO_LOCATION, "limit_except"],
} satisfies Record<string, readonly Context[]>;

/** Directives that take the same, by their place. Spaces part the names. */
export type Group = readonly [Syntax, { readonly [Place in keyof typeof PLACES]?: string }];

/** From one to `most` arguments of one kind. */
export const takes = (parse: Parser<unknown>, most = 1): Syntax => ({
  args: [1, most],
  read: (reading) => reading.args.map((arg) => parse(arg, reading)),
});

export const repeatable = (syntax: Syntax): Syntax => ({ ...syntax, repeats: true });

export function inert(groups: readonly Group[]): Setting<undefined> {
  const rules: Record<string, Rule> = {};
  for (const [{ args, repeats, read }, byPlace] of groups) {
    for (const [place, names] of Object.entries(byPlace)) {
      const form = { in: PLACES[place as keyof typeof PLACES], args };
      for (const name of names.split(/\s+/)) rules[name] = { ...form, once: repeats ? undefined : name, read };
    }
  }
  return { initial: undefined, rules: () => rules };
}
