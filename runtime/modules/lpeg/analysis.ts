import { type LuaKey, luaError, tick } from "../../vm/index.js";
import { ALL_BYTES, ALL_SYMBOLS, byteRange, describeKey, operands, type Pair } from "./pattern.js";
import type { Pattern, Rules, Symbols } from "./pattern.js";

/** How a pattern begins. */
export interface Start {
  /** The next symbols at which it may consume something, or call Lua. */
  readonly acts: Symbols;
  /** Those at which it may succeed without consuming. */
  readonly passes: Symbols;
  /** LPeg's own, coarser idea of that, by which it refuses loops and left recursion. */
  readonly isNullable: boolean;
  readonly neverFails: boolean;
}

const consuming = (acts: Symbols): Start => ({ acts, passes: 0n, isNullable: false, neverFails: false });
const optional = (acts: Symbols): Start => ({ acts, passes: ALL_SYMBOLS, isNullable: true, neverFails: true });
const testing = (acts: Symbols, passes: Symbols): Start => ({ acts, passes, isNullable: true, neverFails: false });

const utf8Length = (code: number): number => (code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4);

const closedStarts = new WeakMap<Pattern, Start>();
const scopes = new WeakMap<Rules, Scope>();

export function scopeOf(rules: Rules): Scope {
  let scope = scopes.get(rules);
  if (scope === undefined) scopes.set(rules, (scope = new Scope(rules)));
  return scope;
}

/** Answers questions about patterns whose calls go to one grammar's rules, or with no rules, to none. */
export class Scope {
  private readonly openStarts = new Map<Pattern, Start>();
  private readonly entered = new Set<LuaKey>();

  constructor(readonly rules?: Rules) {}

  /** Raises an error if it meets left recursion. */
  start(pattern: Pattern): Start {
    const known = pattern.isOpen ? this.openStarts : closedStarts;
    let start = known.get(pattern);
    if (start === undefined) known.set(pattern, (start = this.findStart(pattern)));
    return start;
  }

  /** The symbols at which it is worth trying the pattern and then something that is worth trying at `follow`. */
  first(pattern: Pattern, follow = ALL_SYMBOLS): Symbols {
    const { acts, passes } = this.start(pattern);
    return acts | (passes & follow);
  }

  /** Whether the pattern is sure to succeed at each of its first symbols. */
  isDecidedByFirstByte(pattern: Pattern): boolean {
    tick();
    switch (pattern.kind) {
      case "set":
        return true;
      case "capture":
        return pattern.capture.kind !== "matchTime" && this.isDecidedByFirstByte(pattern.body);
      case "atLeast":
        return pattern.count === 1 && this.isDecidedByFirstByte(pattern.body);
      case "choice":
        return operands(pattern).every((part) => this.isDecidedByFirstByte(part));
      case "sequence": {
        const [head, ...rest] = operands(pattern);
        return this.isDecidedByFirstByte(head) && rest.every((part) => this.start(part).neverFails);
      }
      case "call":
        return this.isDecidedByFirstByte(this.rules!.get(pattern.name)!);
      case "grammar":
        return scopeOf(pattern.rules).isDecidedByFirstByte(pattern.rules.get(pattern.initial)!);
      default:
        return false;
    }
  }

  /** NaN if the pattern's matches may differ in length. */
  fixedLength(pattern: Pattern): number {
    tick();
    switch (pattern.kind) {
      case "set":
        return pattern.bytes === 0n ? 0 : 1;
      case "text":
        return pattern.text.length;
      case "any":
        return pattern.count;
      case "codePoint":
        return utf8Length(pattern.low) === utf8Length(pattern.high) ? utf8Length(pattern.low) : NaN;
      case "sequence":
        return operands(pattern).reduce((sum, part) => sum + this.fixedLength(part), 0);
      case "choice":
        return operands(pattern)
          .map((part) => this.fixedLength(part))
          .reduce((one, other) => (one === other ? one : NaN));
      case "atLeast":
      case "atMost":
        return NaN;
      case "capture":
        return pattern.capture.kind === "matchTime" ? NaN : this.fixedLength(pattern.body);
      case "call":
        return this.entered.has(pattern.name) || this.rules === undefined
          ? NaN
          : this.inRule(pattern.name, (rule) => this.fixedLength(rule));
      case "grammar":
        return scopeOf(pattern.rules).fixedLength(pattern.rules.get(pattern.initial)!);
      default:
        return 0;
    }
  }

  private inRule<T>(name: LuaKey, inspect: (rule: Pattern) => T): T {
    this.entered.add(name);
    try {
      return inspect(this.rules!.get(name)!);
    } finally {
      this.entered.delete(name);
    }
  }

  private findStart(pattern: Pattern): Start {
    tick();
    switch (pattern.kind) {
      case "set":
        return consuming(pattern.bytes);
      case "text":
        return pattern.text === "" ? optional(0n) : consuming(byteRange(pattern.text.charCodeAt(0)));
      case "any":
        return consuming(ALL_BYTES);
      case "codePoint":
        return consuming(byteRange(pattern.low, Math.min(pattern.high, 0x7f)) | byteRange(0xc0, 0xff));
      case "sequence":
        return this.startOfSequence(pattern);
      case "choice":
        return this.startOfChoice(pattern);
      case "atLeast":
        return pattern.count > 0 ? this.start(pattern.body) : optional(this.start(pattern.body).acts);
      case "atMost":
        return optional(this.start(pattern.body).acts);
      case "not":
        if (pattern.body.kind === "set") return testing(0n, ALL_SYMBOLS & ~pattern.body.bytes);
        return testing(this.start(pattern.body).acts, ALL_SYMBOLS);
      case "ahead":
        return testing(this.start(pattern.body).acts, this.first(pattern.body));
      case "behind":
        return testing(0n, ALL_SYMBOLS);
      case "capture": {
        const start = this.start(pattern.body);
        if (pattern.capture.kind !== "matchTime") return start;
        return { ...start, acts: start.acts | start.passes, neverFails: false };
      }
      case "call":
        if (this.rules === undefined) return consuming(ALL_SYMBOLS);
        if (this.entered.has(pattern.name)) throw luaError(`rule '${describeKey(pattern.name)}' may be left recursive`);
        return this.inRule(pattern.name, (rule) => this.start(rule));
      case "grammar":
        return scopeOf(pattern.rules).start(pattern.rules.get(pattern.initial)!);
    }
  }

  private startOfSequence(pair: Pair): Start {
    let { acts, passes, neverFails } = optional(0n);
    for (const part of operands(pair)) {
      const start = this.start(part);
      acts |= passes & start.acts;
      if (!start.isNullable) return consuming(acts);
      passes &= start.passes;
      neverFails &&= start.neverFails;
    }
    return { acts, passes, isNullable: true, neverFails };
  }

  private startOfChoice(pair: Pair): Start {
    let { acts, passes, isNullable, neverFails } = consuming(0n);
    for (const part of operands(pair)) {
      const start = this.start(part);
      acts |= start.acts;
      passes |= start.passes;
      isNullable ||= start.isNullable;
      neverFails ||= start.neverFails;
    }
    return { acts, passes, isNullable, neverFails };
  }
}

/** A pattern and all that it is made of, each once, but for the parts of those that `enters` refuses. */
export function partsOf(pattern: Pattern, enters: (part: Pattern) => boolean): Set<Pattern> {
  const parts = new Set([pattern]);
  for (const part of parts) {
    tick();
    if (!enters(part)) continue;
    if ("body" in part) parts.add(part.body);
    else if ("left" in part) parts.add(part.left).add(part.right);
    else if ("rules" in part) for (const rule of part.rules.values()) parts.add(rule);
  }
  return parts;
}
