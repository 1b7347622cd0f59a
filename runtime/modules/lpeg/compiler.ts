import { type Bytes, type LuaKey, luaError, tick } from "../../vm/index.js";
import { Scope, scopeOf } from "./analysis.js";
import { ALL_SYMBOLS, type Capture, describeKey, END, operands } from "./pattern.js";
import type { Pair, Pattern, Rules, Symbols } from "./pattern.js";

export const enum Op {
  Set,
  Text,
  Any,
  CodePoint,
  /** Consumes bytes for as long as they are in the set. */
  Span,
  /** Goes to `other` unless the next symbol is in the set. */
  Test,
  /** Notes on the stack that a failure goes to `other`. */
  Choice,
  /** Drops that note. */
  Commit,
  /** Drops it, and returns to its position. */
  Rewind,
  Back,
  /** Goes to `other`, from where a `Return` comes to `next`. */
  Call,
  Return,
  Jump,
  Open,
  Close,
  CloseMatchTime,
  Fail,
  Succeed,
}

const NO_SET = new Uint8Array(0);
const MAX_INSTRUCTIONS = 2 ** 21;

/** A step of the matching machine. Each names its successor, so a program is its first instruction. */
export class Instruction {
  next: Instruction;
  other: Instruction = this;
  /** 1 at each symbol that is a member. */
  set: Uint8Array = NO_SET;
  text: Bytes = "";
  /** A number of bytes, or the lowest code point. */
  low = 0;
  high = 0;
  capture: Capture | undefined = undefined;

  constructor(
    readonly op: Op,
    next?: Instruction,
  ) {
    this.next = next ?? this;
  }
}

/** What comes after a pattern: its code, and the symbols at which that may succeed. */
interface Sequel {
  readonly code: Instruction;
  readonly follow: Symbols;
}

const then = (code: Instruction, follow = ALL_SYMBOLS): Sequel => ({ code, follow });

/** Builds each program from its end backwards. */
class Compiler {
  private scope = new Scope();
  private size = 0;
  private readonly sets = new Map<Symbols, Uint8Array>();
  private readonly entries = new Map<Rules, Map<LuaKey, Instruction>>();
  private readonly unbuilt: { entry: Instruction; rules: Rules; name: LuaKey }[] = [];

  program(pattern: Pattern): Instruction {
    const main = this.compile(pattern, then(this.emit(Op.Succeed)));
    for (const { entry, rules, name } of this.unbuilt) {
      this.scope = scopeOf(rules);
      entry.next = this.compile(rules.get(name)!, then(this.emit(Op.Return)));
    }
    return main;
  }

  private emit(op: Op, next?: Instruction, operands?: Partial<Instruction>): Instruction {
    tick();
    if (++this.size > MAX_INSTRUCTIONS) throw luaError("pattern code too large");
    return Object.assign(new Instruction(op, next), operands);
  }

  private members(symbols: Symbols): Uint8Array {
    let set = this.sets.get(symbols);
    if (set === undefined) {
      const bits = symbols.toString(2);
      set = new Uint8Array(END + 1).map((_, symbol) => Number(bits[bits.length - 1 - symbol] === "1"));
      this.sets.set(symbols, set);
    }
    return set;
  }

  private before(pattern: Pattern, sequel: Sequel): Sequel {
    return then(this.compile(pattern, sequel), this.scope.first(pattern, sequel.follow));
  }

  private compile(pattern: Pattern, sequel: Sequel): Instruction {
    const { code } = sequel;
    switch (pattern.kind) {
      case "set":
        return this.emit(Op.Set, code, { set: this.members(pattern.bytes) });
      case "text":
        return pattern.text === "" ? code : this.emit(Op.Text, code, { text: pattern.text });
      case "any":
        return this.emit(Op.Any, code, { low: pattern.count });
      case "codePoint":
        return this.emit(Op.CodePoint, code, { low: pattern.low, high: pattern.high });
      case "sequence":
        return operands(pattern).reduceRight((rest, part) => this.before(part, rest), sequel).code;
      case "choice":
        return this.choice(pattern, sequel);
      case "atLeast": {
        let rest = this.loop(pattern.body, sequel);
        for (let pass = 0; pass < pattern.count; pass++) rest = this.before(pattern.body, rest);
        return rest.code;
      }
      case "atMost": {
        let rest = sequel;
        for (let pass = 0; pass < pattern.count; pass++) rest = this.either(pattern.body, rest, sequel);
        return rest.code;
      }
      case "not":
        return this.either(pattern.body, then(this.emit(Op.Fail)), then(code)).code;
      case "ahead": {
        const body = this.compile(pattern.body, then(this.emit(Op.Rewind, code)));
        return this.emit(Op.Choice, body, { other: this.emit(Op.Fail) });
      }
      case "behind":
        return this.emit(Op.Back, this.compile(pattern.body, then(code)), { low: pattern.length });
      case "capture": {
        const { capture } = pattern;
        const close =
          capture.kind === "matchTime"
            ? then(this.emit(Op.CloseMatchTime, code))
            : then(this.emit(Op.Close, code), sequel.follow);
        return this.emit(Op.Open, this.compile(pattern.body, close), { capture });
      }
      case "call":
        if (!this.scope.rules) throw luaError(`rule '${describeKey(pattern.name)}' used outside a grammar`);
        return this.call(this.scope.rules, pattern.name, code);
      case "grammar":
        return this.call(pattern.rules, pattern.initial, code);
    }
  }

  private choice(pair: Pair, sequel: Sequel): Instruction {
    const parts = operands(pair);
    const last = this.before(parts.pop()!, sequel);
    return parts.reduceRight((otherwise, part) => this.either(part, sequel, otherwise), last).code;
  }

  /**
   * Tries the pattern and goes on with `sequel`, or else with `otherwise`. Where the next byte decides, no choice is
   * noted: as in LPeg, such patterns run in constant space, however long the subject.
   */
  private either(pattern: Pattern, sequel: Sequel, otherwise: Sequel): Sequel {
    const first = this.scope.first(pattern);
    const isDecided = (first & otherwise.follow) === 0n || this.scope.isDecidedByFirstByte(pattern);
    const attempt = isDecided
      ? this.compile(pattern, sequel)
      : this.emit(Op.Choice, this.compile(pattern, then(this.emit(Op.Commit, sequel.code))), { other: otherwise.code });
    const test = this.emit(Op.Test, attempt, { set: this.members(first), other: otherwise.code });
    return then(test, this.scope.first(pattern, sequel.follow) | otherwise.follow);
  }

  private loop(body: Pattern, sequel: Sequel): Sequel {
    const follow = this.scope.first(body) | sequel.follow;
    if (body.kind === "set") return then(this.emit(Op.Span, sequel.code, { set: this.members(body.bytes) }), follow);
    const again = this.emit(Op.Jump);
    again.next = this.either(body, then(again, follow), sequel).code;
    return then(again.next, follow);
  }

  private call(rules: Rules, name: LuaKey, next: Instruction): Instruction {
    let entries = this.entries.get(rules);
    if (entries === undefined) this.entries.set(rules, (entries = new Map<LuaKey, Instruction>()));
    let entry = entries.get(name);
    if (entry === undefined) {
      entries.set(name, (entry = this.emit(Op.Jump)));
      this.unbuilt.push({ entry, rules, name });
    }
    return next.op === Op.Return ? entry : this.emit(Op.Call, next, { other: entry });
  }
}

export const compile = (pattern: Pattern): Instruction => new Compiler().program(pattern);
