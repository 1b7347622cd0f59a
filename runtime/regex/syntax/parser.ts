import type { Bytes } from "../../vm/index.js";
import { invalidUtf8At } from "../utf8.js";
import { backreference, QUANTIFIER, readBackslash, wordEdge } from "./backslash.js";
import { readCharClass } from "./char-class.js";
import { CharSet } from "./char-set.js";
import { GroupTable } from "./group-table.js";
import { NOT_NEWLINE } from "./named-sets.js";
import { type Modes, Reader, type SyntaxOptions } from "./reader.js";
import { choiceOf, type Condition, EMPTY, type Look, type Node, type Pattern, sequenceOf, setNode } from "./tree.js";

const MAX_NESTING = 250;
const MAX_REPEAT = 65535;
const NO_ASSERTION = "assertion expected after (?( or (?(?C)";
const MALFORMED_CONDITION = "malformed number or name after (?(";

const MODE_LETTERS = new Map<string, keyof Modes>([
  ["i", "caseless"],
  ["m", "multiline"],
  ["s", "dotAll"],
  ["x", "extended"],
  ["J", "duplicateNames"],
  ["U", "ungreedy"],
]);

/** Those besides UTF and UCP only restate a default, or turn off an optimization. */
const LEADING_OPTION = /\(\*(UTF8?|UCP|LF|BSR_UNICODE|NO_START_OPT|NO_AUTO_POSSESS)\)/y;
const KNOWN_VERB = /\*(ACCEPT|COMMIT|PRUNE|SKIP|THEN|MARK|(?=:)|CR|CRLF|ANY|ANYCRLF|BSR_ANYCRLF|LIMIT_\w+)(?=[):=])/y;

const NEVER: Look = { kind: "look", behind: false, negated: true, branches: [EMPTY] };

/** Parses PCRE's syntax, or throws a RegexError. */
export function parsePattern(source: Bytes, options: SyntaxOptions): Pattern {
  const reader = new Reader(source, options);
  for (let option; (option = reader.take(LEADING_OPTION)?.[1]);) {
    reader.utf ||= option.startsWith("UTF");
    reader.ucp ||= option === "UCP";
  }
  const invalid = reader.utf ? invalidUtf8At(reader.text) : -1;
  if (invalid >= 0) throw reader.error("invalid UTF-8 string", invalid);
  const groups = new GroupTable(reader);
  const root = choiceOf(new Parser(reader, groups).branches());
  groups.finish(root);
  if (!reader.atEnd) throw reader.error("unmatched parentheses");
  return {
    root,
    groupBodies: groups.bodies,
    names: groups.names,
    utf: reader.utf,
    unsetMatchesEmpty: options.javascript,
  };
}

class Parser {
  private depth = 0;

  constructor(
    private readonly reader: Reader,
    private readonly groups: GroupTable,
  ) {}

  /** Reads up to a closing parenthesis or the end. With `shareNumbers`, each branch numbers its groups afresh. */
  branches(shareNumbers = false): Node[] {
    const { groups } = this;
    const before = groups.count;
    let highest = before;
    const branches: Node[] = [];
    do {
      if (shareNumbers) groups.count = before;
      branches.push(this.branch());
      highest = Math.max(highest, groups.count);
    } while (this.reader.accept("|"));
    groups.count = highest;
    return branches;
  }

  private branch(): Node {
    const { reader } = this;
    const items: Node[] = [];
    for (this.skipIgnored(); !reader.atEnd && (reader.quoting || !reader.lookingAt(/[|)]/y)); this.skipIgnored()) {
      const isGroup = reader.peek() === "(";
      const item = this.atom();
      if (item === undefined) continue;
      items.push(!isGroup && (item.kind === "anchor" || item.kind === "restart") ? item : this.quantified(item));
    }
    return sequenceOf(items);
  }

  private skipIgnored(): void {
    const { reader } = this;
    for (let start = -1; start !== reader.position;) {
      start = reader.position;
      reader.skipQuoteMarks();
      if (reader.quoting) return;
      if (reader.modes.extended) reader.take(/[\t-\r ]+|#[^\n]*/y);
      if (reader.take(/\(\?#[^)]*/y)) reader.expect(")", "missing ) after comment");
    }
  }

  private quantified(body: Node): Node {
    const { reader } = this;
    this.skipIgnored();
    const quantifier = reader.quoting ? null : reader.take(QUANTIFIER);
    if (!quantifier) return body;
    const [min, max] = this.bounds(quantifier);
    if (reader.modes.extended) this.skipIgnored();
    const possessive = !reader.quoting && reader.accept("+");
    const greedy = possessive || (!reader.quoting && reader.accept("?")) === reader.modes.ungreedy;
    // An assertion holds or not, however often it is repeated.
    const once = body.kind === "look";
    const repeat: Node = {
      kind: "repeat",
      body,
      min: once ? Math.min(min, 1) : min,
      max: once ? Math.min(max, 1) : max,
      greedy,
    };
    return possessive ? { kind: "atomic", body: repeat } : repeat;
  }

  private bounds([symbol, low, comma, high]: RegExpExecArray): [number, number] {
    if (low === undefined) return [symbol === "+" ? 1 : 0, symbol === "?" ? 1 : Infinity];
    const { reader } = this;
    const min = Number(low);
    const max = comma === "" ? min : high === "" ? Infinity : Number(high);
    if (Math.max(min, Number(high)) > MAX_REPEAT)
      throw reader.error("number too big in {} quantifier", reader.position - 1);
    if (max < min) throw reader.error("numbers out of order in {} quantifier", reader.position - 1);
    return [min, max];
  }

  /** Undefined for `(?i)` and its like, which match nothing and cannot be repeated. */
  private atom(): Node | undefined {
    const { reader } = this;
    const { multiline, dotAll } = reader.modes;
    if (reader.quoting) return setNode(reader.literalSet(reader.character()));
    if (reader.take(QUANTIFIER)) throw reader.error("nothing to repeat", reader.position - 1);
    if (reader.accept("(")) return this.parenthesized();
    if (reader.accept("\\")) return readBackslash(reader, this.groups);
    if (reader.accept(".")) return setNode(dotAll ? CharSet.ALL : NOT_NEWLINE);
    if (reader.accept("^")) return { kind: "anchor", anchor: multiline ? "lineStart" : "start" };
    if (reader.accept("$")) return { kind: "anchor", anchor: multiline ? "lineEnd" : "endOrFinalNewline" };
    const edge = reader.take(/\[\[:([<>]):\]\]/y)?.[1];
    if (edge) return wordEdge(reader, edge === ">", edge === "<");
    if (reader.peek() === "[") return setNode(readCharClass(reader));
    if (reader.javascript && reader.peek() === "]") {
      throw reader.error("] is an invalid data character in JavaScript compatibility mode");
    }
    return setNode(reader.literalSet(reader.character()));
  }

  private parenthesized(): Node | undefined {
    const { reader, groups } = this;
    if (reader.lookingAt(/\*[A-Za-z:]/y)) return this.verb();
    if (!reader.accept("?")) return this.capture();
    const look = this.look();
    if (look) return look;
    if (reader.accept("|")) return choiceOf(this.enclosed(reader.modes, true));
    if (reader.accept(">")) return { kind: "atomic", body: choiceOf(this.enclosed()) };
    if (reader.accept("(")) return this.conditional();
    if (reader.accept("P=")) return backreference(reader, groups.refer(groups.readName(")")));
    if (reader.take(/&|P>/y)) return { kind: "recursion", target: groups.refer(groups.readName(")")) };
    const call = reader.take(/R|[-+]?\d+/y)?.[0];
    if (call !== undefined) {
      reader.expect(")", "(?R or (?[+-]digits must be followed by )");
      return { kind: "recursion", target: groups.refer(call === "R" ? "0" : call) };
    }
    if (reader.accept("+")) throw reader.error("digit expected after (?+");
    const opener = reader.take(/P<|<(?=\w)|'/y)?.[0];
    if (opener !== undefined) {
      groups.nameNextGroup(groups.readName(opener === "'" ? "'" : ">", false));
      return this.capture();
    }
    if (reader.take(/[P<]/y)) throw reader.error(`unrecognized character after (?${reader.peek(-1)}`);
    if (reader.peek() === "C") throw reader.unsupported("(?C) (callout)", reader.position - 2);
    return this.modeChange();
  }

  /** Reads a group's branches and its closing parenthesis. */
  private enclosed(modes = this.reader.modes, shareNumbers = false): Node[] {
    const { reader } = this;
    if (++this.depth > MAX_NESTING) throw reader.error("parentheses are too deeply nested");
    const outer = reader.modes;
    reader.modes = modes;
    const branches = this.branches(shareNumbers);
    reader.expect(")", "missing )");
    reader.modes = outer;
    this.depth--;
    return branches;
  }

  private capture(): Node {
    const group = ++this.groups.count;
    const body = choiceOf(this.enclosed());
    this.groups.bodies[group] ??= body;
    return { kind: "capture", group, body };
  }

  private look(): Look | undefined {
    const opener = this.reader.take(/(<?)([=!])/y);
    if (!opener) return undefined;
    const look: Look = {
      kind: "look",
      behind: opener[1] === "<",
      negated: opener[2] === "!",
      branches: this.enclosed(),
    };
    if (look.behind) this.groups.noteLookbehind(look);
    return look;
  }

  private modeChange(): Node | undefined {
    const { reader } = this;
    const modes = { ...reader.modes };
    let turnsOn = true;
    for (const letter of reader.take(/[-imsxJUX]*/y)![0]) {
      if (letter === "-") turnsOn = false;
      else if (letter === "X") throw reader.unsupported("(?X) (strict escapes)");
      else modes[MODE_LETTERS.get(letter)!] = turnsOn;
    }
    // The sequence keeps a lone assertion or set inside from being taken for a bare one.
    if (reader.accept(":")) return { kind: "sequence", items: [choiceOf(this.enclosed(modes))] };
    reader.expect(")", "unrecognized character after (? or (?-");
    reader.modes = modes;
    return undefined;
  }

  private conditional(): Node {
    const { reader } = this;
    const defines = reader.accept("DEFINE)");
    const condition = defines ? NEVER : this.condition();
    const [yes, no = EMPTY, ...extra] = this.enclosed();
    const end = reader.position - 1;
    if (defines && no !== EMPTY) throw reader.error("DEFINE group contains more than one branch", end);
    if (extra.length > 0) throw reader.error("conditional group contains more than two branches", end);
    return { kind: "conditional", condition, yes, no };
  }

  private condition(): Condition {
    const { reader, groups } = this;
    if (reader.accept("?")) {
      const look = this.look();
      if (!look) throw reader.error(NO_ASSERTION, reader.position - 1);
      return look;
    }
    const number = reader.take(/[-+]\d*|\d+/y)?.[0];
    if (number !== undefined) {
      reader.expect(")", MALFORMED_CONDITION);
      const isZero = !/[1-9]/.test(number);
      const target = isZero ? groups.noteFault("invalid condition (?(0)") : groups.refer(number, reader.position);
      return { kind: "captured", target };
    }
    const recursion = reader.take(/R(\d*)\)/y)?.[1];
    if (recursion === "") return { kind: "inRecursion", target: undefined };
    if (recursion !== undefined) {
      return { kind: "inRecursion", target: { groups: [Number(recursion)], position: reader.position } };
    }
    return this.namedCondition();
  }

  private namedCondition(): Condition {
    const { reader, groups } = this;
    const opener = reader.take(/[<']|R&/y)?.[0];
    if (reader.lookingAt(/\d/y)) throw reader.error("group name must start with a non-digit");
    const name = reader.take(/\w+/y)?.[0];
    if (name === undefined) throw reader.error(NO_ASSERTION);
    if (opener === "<" || opener === "'") reader.expect(opener === "<" ? ">" : "'", MALFORMED_CONDITION);
    reader.expect(")", MALFORMED_CONDITION);
    return { kind: opener === "R&" ? "inRecursion" : "captured", target: groups.refer(name, reader.position) };
  }

  private verb(): Node {
    const { reader } = this;
    if (reader.take(/\*F(?:AIL)?\)/y)) return NEVER;
    const verb = reader.lookingAt(KNOWN_VERB);
    if (verb) throw reader.unsupported(`(*${verb[1] || "MARK"})`, reader.position - 1);
    reader.take(/\*[A-Za-z]*/y);
    throw reader.error("(*VERB) not recognized or malformed");
  }
}
