// One table of variables, with nginx's rules. A variable that some directive names is "indexed": a request keeps its
// first value, unless it is volatile. One that only Lua names is computed at each reading.

import type { Assignment } from "../../runtime/request/host.js";
import { LogLevel } from "../../runtime/request/log.js";
import { cached } from "../../runtime/stdlib/string/cache.js";
import { type Bytes, luaError } from "../../runtime/vm/index.js";
import { unsupportedMessage } from "../config/grammar.js";
import type { Template } from "../config/template.js";
import type { Exchange } from "./exchange.js";
import type { Module } from "./module.js";
import type { Site } from "./site/site.js";

export interface Variable<Config> {
  /** One sentence for the manual. */
  readonly summary: string;
  /** `rest` is what stands for the `*` of its name. */
  get(exchange: Exchange, conf: Config, rest: Bytes): Bytes | undefined;
  /** It is computed at each reading. */
  readonly volatile?: boolean;
  /** Whether a value may still come, so that having none is not kept. */
  readonly isPending?: (exchange: Exchange) => boolean;
  /** It can be assigned. */
  readonly changeable?: boolean;
  /** Takes an assignment. By default the request keeps the value. */
  set?(exchange: Exchange, value: Bytes | undefined): void;
  /** Only directives see it. nginx leaves it out of the table in which Lua looks. */
  readonly hiddenFromLua?: boolean;
  /** Why its value cannot be had. A directive that uses it stops the start, and in Lua it raises an error. */
  readonly unsupported?: string;
}

/** A variable that a directive defines. It can always be assigned. */
export interface DeclaredVariable<Config> extends Pick<Variable<Config>, "get" | "volatile"> {
  /** It gives way to any other meaning of the name. */
  readonly weak?: boolean;
}

interface Entry extends Omit<Variable<never>, "summary"> {
  readonly rest: Bytes;
  readonly isCached: boolean;
  /** It has a name of its own, as opposed to being one of a prefix's. Only then does Lua see the kept value. */
  readonly isNamed: boolean;
}

type Source = Omit<Variable<never>, "summary"> & { readonly rest?: Bytes };

const ABSENT: Source = { get: () => undefined };

/** `applies` tells whether nginx has a value for the request. Where it has none, Lua gets nil here too. */
export function unsupportedVariable(
  name: Bytes,
  reason: string,
  applies: (exchange: Exchange) => boolean = () => true,
): Variable<unknown> {
  return {
    summary: `Not supported: ${reason}.`,
    unsupported: reason,
    get(exchange) {
      if (applies(exchange)) throw luaError(unsupportedMessage(name, reason));
      return undefined;
    },
  };
}

export class VariableTable {
  private readonly entries = new Map<Bytes, Entry>();
  private readonly prefixes: (readonly [prefix: Bytes, Source])[] = [];
  /** What computes a variable that has no name of its own. */
  private readonly unnamed = cached((name) => this.byPrefix(name) ?? captureSource(name) ?? ABSENT);

  constructor(
    private readonly site: Site,
    modules: readonly Module[],
  ) {
    for (const [name, variable] of modules.flatMap(({ variables = {} }) => Object.entries(variables))) {
      if (name.endsWith("*")) this.prefixes.push([name.slice(0, -1), variable]);
      else this.add(name, variable, true);
    }
    const weak = new Map<Bytes, Source>();
    for (const module of modules) {
      for (const [name, variable] of module.declaredVariables?.(site.settings as never) ?? []) {
        if (variable.weak) weak.set(name, variable);
        else this.add(name, { ...variable, changeable: true }, true);
      }
    }
    for (const name of site.declaredVariables) {
      if (this.entries.has(name)) continue;
      this.add(name, { ...(this.byPrefix(name) ?? weak.get(name) ?? ABSENT), changeable: true }, true);
    }
    for (const name of site.indexedVariables) {
      if (!this.entries.has(name)) this.add(name, this.byPrefix(name) ?? ABSENT, false);
    }
  }

  /** As a directive reads it. */
  get(exchange: Exchange, name: Bytes): Bytes | undefined {
    const entry = this.entries.get(name);
    return entry ? valueOf(exchange, name, entry) : this.compute(exchange, name);
  }

  /** As Lua reads it. */
  getByName(exchange: Exchange, name: Bytes): Bytes | undefined {
    const entry = this.entries.get(name);
    if (entry?.hiddenFromLua) return undefined;
    return entry?.isNamed ? valueOf(exchange, name, entry) : this.compute(exchange, name);
  }

  /** What assigning the variable would come to. */
  check(name: Bytes): Assignment {
    const entry = this.entries.get(name);
    if (!entry?.isNamed) return "unknown";
    if (!entry.changeable) return "read-only";
    return entry.set || this.site.indexedVariables.has(name) ? "set" : "not indexed";
  }

  set(exchange: Exchange, name: Bytes, value: Bytes | undefined): Assignment {
    const assignment = this.check(name);
    if (assignment !== "set") return assignment;
    const entry = this.entries.get(name);
    if (entry?.set) entry.set(exchange, value);
    else (exchange.variables ??= new Map()).set(name, value);
    return assignment;
  }

  private add(name: Bytes, source: Source, isNamed: boolean): void {
    const { get, set, changeable, hiddenFromLua, volatile, isPending, rest = "" } = source;
    const isCached = !volatile && this.site.indexedVariables.has(name);
    this.entries.set(name, { get, set, changeable, hiddenFromLua, isPending, rest, isCached, isNamed });
  }

  private byPrefix(name: Bytes): Source | undefined {
    const found = this.prefixes.find(([prefix]) => name.startsWith(prefix));
    return found && { ...found[1], rest: name.slice(found[0].length) };
  }

  private compute(exchange: Exchange, name: Bytes): Bytes | undefined {
    const { get, rest = "" } = this.unnamed(name);
    return get(exchange, exchange.settings as never, rest);
  }
}

function valueOf(exchange: Exchange, name: Bytes, entry: Entry): Bytes | undefined {
  if (exchange.variables?.has(name)) return exchange.variables.get(name);
  const value = entry.get(exchange, exchange.settings as never, entry.rest);
  const isKept = entry.isCached && !(value === undefined && entry.isPending?.(exchange));
  if (isKept) (exchange.variables ??= new Map()).set(name, value);
  return value;
}

const captureSource = (name: Bytes): Source | undefined =>
  /^\d+$/.test(name) ? { get: (exchange) => captureOf(exchange, Number(name)) } : undefined;

/** A group that took no part is empty if a later one did, and otherwise absent. */
function captureOf({ captures = [] }: Exchange, group: number): Bytes | undefined {
  if (group === 0 || group > captures.findLastIndex((text) => text !== undefined)) return undefined;
  return captures[group] ?? "";
}

export function getVariable(exchange: Exchange, name: Bytes): Bytes | undefined {
  return exchange.worker.variables.get(exchange, name);
}

export function setVariable(exchange: Exchange, name: Bytes, value: Bytes | undefined): Assignment {
  return exchange.worker.variables.set(exchange, name, value);
}

/** For a variable that is computed from others: if that leads back to itself, it has no value there. */
export function acyclic(
  name: Bytes,
  get: (exchange: Exchange) => Bytes | undefined,
): (exchange: Exchange) => Bytes | undefined {
  let isComputing = false;
  return (exchange) => {
    if (isComputing) return void exchange.request.log(LogLevel.Error, `cycle while evaluating variable "${name}"`);
    isComputing = true;
    try {
      return get(exchange);
    } finally {
      isComputing = false;
    }
  };
}

/** Fills in the variables. `escapeCapture` is for captures that go back into a URL. */
export function expand(exchange: Exchange, template: Template, escapeCapture?: (capture: Bytes) => Bytes): Bytes {
  if (typeof template === "string") return template;
  // As in nginx, the variables come first: a map's pattern replaces even the captures that stand before it.
  const pieces = template.map((piece) =>
    typeof piece === "object" ? (getVariable(exchange, piece.variable) ?? "") : piece,
  );
  let text = "";
  for (const piece of pieces) {
    if (typeof piece === "string") text += piece;
    else {
      const capture = exchange.captures?.[piece] ?? "";
      text += escapeCapture ? escapeCapture(capture) : capture;
    }
  }
  return text;
}

/** nginx's notion of truth. */
export const isTrue = (value: Bytes): boolean => value !== "" && value !== "0";

/** Milliseconds, as variables give a time. */
export const asSeconds = (milliseconds: number): Bytes => (milliseconds / 1000).toFixed(3);
