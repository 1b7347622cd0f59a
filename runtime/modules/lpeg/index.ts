import { checkInt32, optInt32 } from "../../stdlib/arguments.js";
import { setField } from "../../stdlib/fields.js";
import { checkSubject } from "../../stdlib/string/subject.js";
import { argumentError, type Bytes, checkAny, checkFunction, checkString, checkTable } from "../../vm/index.js";
import { functionTable, luaError, LuaFunction, LuaTable, type LuaValue, type Native, NONE } from "../../vm/index.js";
import { type Results, typeError, typeName, Userdata } from "../../vm/index.js";
import { partsOf, Scope } from "./analysis.js";
import { CaptureLog } from "./captures.js";
import { compile, type Instruction } from "./compiler.js";
import { grammar } from "./grammar.js";
import { run } from "./machine.js";
import { anyBytes, byteRange, type Capture, captured, choice, difference, EMPTY, FAILURE } from "./pattern.js";
import { literal, matchTime, type Pattern, predicate, sequence, set, type Symbols } from "./pattern.js";

const DEFAULT_MAX_STACK = 400;
const LARGEST_MAX_STACK = 21474836;
const MAX_BEHIND = 255;
const MAX_INDEX = 32767;

/** The C locale's classes, as pairs of a first and a last byte. */
const CLASSES = {
  alnum: "09AZaz",
  alpha: "AZaz",
  cntrl: "\0\x1f\x7f\x7f",
  digit: "09",
  graph: "!~",
  lower: "az",
  print: " ~",
  punct: "!/:@[`{~",
  space: "\t\r  ",
  upper: "AZ",
  xdigit: "09AFaf",
};

/** What a pattern's userdata holds. */
class Handle {
  program: Instruction | undefined = undefined;

  constructor(readonly pattern: Pattern) {}
}

const handleOf = (value: LuaValue): Handle | undefined =>
  value instanceof Userdata && value.data instanceof Handle ? value.data : undefined;

/** The pattern that `lpeg.P` makes of a value, if it is not a grammar. */
function simplePattern(value: LuaValue): Pattern | undefined {
  if (typeof value === "string") return literal(value);
  if (typeof value === "number") return anyBytes(checkInt32(value, 1));
  if (typeof value === "boolean") return value ? EMPTY : FAILURE;
  return value instanceof LuaFunction ? matchTime(EMPTY, value) : handleOf(value)?.pattern;
}

function checkPattern(value: LuaValue, position: number): Pattern {
  const pattern = value instanceof LuaTable ? grammar(value, (rule) => handleOf(rule)?.pattern) : simplePattern(value);
  if (pattern === undefined) throw typeError(position, "lpeg-pattern", value);
  return pattern;
}

function ranges(pairs: Bytes): Symbols {
  let bytes = 0n;
  for (let at = 0; at < pairs.length; at += 2) bytes |= byteRange(pairs.charCodeAt(at), pairs.charCodeAt(at + 1));
  return bytes;
}

function checkRange(value: LuaValue, index: number): Bytes {
  const range = checkString(value, index + 1);
  if (range.length !== 2) throw argumentError(index + 1, "range must have two characters");
  return range;
}

function codePoints(lowArgument: LuaValue, highArgument: LuaValue): Pattern {
  const [low, high] = [checkInt32(lowArgument, 1), checkInt32(highArgument, 2)];
  if (low > high) throw argumentError(2, "empty range");
  if (low < 0 || high > 0x10ffff) throw argumentError(low < 0 ? 1 : 2, "invalid code point");
  return high < 0x80 ? set(byteRange(low, high)) : { kind: "codePoint", isOpen: false, low, high };
}

function behind(body: Pattern): Pattern {
  const length = new Scope().fixedLength(body);
  if (Number.isNaN(length)) throw argumentError(1, "pattern may not have fixed length");
  const parts = [...partsOf(body, () => true)];
  if (parts.some((part) => part.kind === "capture")) throw argumentError(1, "pattern have captures");
  if (length > MAX_BEHIND) throw argumentError(1, "pattern too long to look behind");
  return { kind: "behind", isOpen: body.isOpen, body, length };
}

/** What follows a pattern that cannot fail is dropped, with any fault that a grammar would find in it. */
function alternatives(left: Pattern, right: Pattern): Pattern {
  const last = left.kind === "choice" ? left.right : left;
  return new Scope().start(last).neverFails ? left : choice(left, right);
}

function repetition(body: Pattern, count: number): Pattern {
  if (count < 0) return { kind: "atMost", isOpen: body.isOpen, body, count: -count };
  if (new Scope().start(body).isNullable) throw luaError("loop body may accept empty string");
  return { kind: "atLeast", isOpen: body.isOpen, body, count };
}

/** What `pattern / divisor` captures. */
function division(divisor: LuaValue): Capture {
  if (divisor instanceof LuaFunction) return { kind: "function", callback: divisor };
  if (divisor instanceof LuaTable) return { kind: "query", table: divisor };
  if (typeof divisor === "string") return { kind: "string", template: divisor };
  if (typeof divisor !== "number") throw luaError(`unexpected ${typeName(divisor)} as 2nd operand to LPeg '/'`);
  const index = checkInt32(divisor, 2);
  if (index < 0 || index > MAX_INDEX) throw argumentError(1, "invalid number");
  return { kind: "number", index };
}

type Constructors = Record<string, (...args: LuaValue[]) => Pattern>;

const capturing = (body: LuaValue, capture: Capture): Pattern => captured(checkPattern(body, 1), capture);

const CONSTRUCTORS: Constructors = {
  S: (members) => set(ranges(checkString(members, 1).replace(/./gs, "$&$&"))),
  R: (...pairs) => set(ranges(pairs.map(checkRange).join(""))),
  utfR: codePoints,
  B: (body) => behind(checkPattern(body, 1)),
  V(name) {
    if (name === undefined) throw argumentError(1, "non-nil value expected");
    return { kind: "call", isOpen: true, name };
  },
  C: (body) => capturing(body, { kind: "simple" }),
  Cs: (body) => capturing(body, { kind: "substitution" }),
  Ct: (body) => capturing(body, { kind: "table" }),
  Cg: (body, name) => capturing(body, { kind: "group", name }),
  Cf: (body, callback) => capturing(body, { kind: "fold", callback: checkFunction(callback, 2) }),
  Cmt: (body, callback) => matchTime(checkPattern(body, 1), checkFunction(callback, 2)),
  Cp: () => captured(EMPTY, { kind: "position" }),
  Cc: (...values) => (values.length === 0 ? EMPTY : captured(EMPTY, { kind: "constant", values })),
  Cb: (name) => captured(EMPTY, { kind: "back", name: checkAny(name, 1) }),
  Carg(number) {
    const index = checkInt32(number, 1);
    if (index < 1 || index > MAX_INDEX) throw argumentError(1, "invalid argument index");
    return captured(EMPTY, { kind: "argument", index });
  },
};

const OPERATORS: Constructors = {
  __mul: (left, right) => sequence(checkPattern(left, 1), checkPattern(right, 2)),
  __add: (left, right) => alternatives(checkPattern(left, 1), checkPattern(right, 2)),
  __sub: (left, right) => difference(checkPattern(left, 1), checkPattern(right, 2)),
  __unm: (body) => predicate("not", checkPattern(body, 1)),
  __len: (body) => predicate("ahead", checkPattern(body, 1)),
  __pow: (body, count) => repetition(checkPattern(body, 1), checkInt32(count, 2)),
  __div: (body, divisor) => capturing(body, division(divisor)),
  __mod: (body, callback) => capturing(body, { kind: "accumulator", callback }),
};

/** LPeg 1.1's `lpeg`. */
export function openLpeg(): LuaTable {
  const metatable = new LuaTable();
  const wrap = (pattern: Pattern) => new Userdata(new Handle(pattern), metatable);
  let maxStack = DEFAULT_MAX_STACK;

  function addConstructors(constructors: Constructors, table: LuaTable): LuaTable {
    for (const [name, make] of Object.entries(constructors)) {
      functionTable({ [name]: (...args) => wrap(make(...args)) }, table);
    }
    return table;
  }

  const match: Native = (pattern, subjectArgument, init, ...extraArguments): Results => {
    const handle = handleOf(pattern) ?? new Handle(checkPattern(pattern, 1));
    handle.program ??= compile(handle.pattern);
    const subject = checkSubject(subjectArgument, 2);
    const first = optInt32(init, 3, 1);
    const start = first > 0 ? Math.min(first - 1, subject.length) : Math.max(subject.length + first, 0);
    const log = new CaptureLog(subject, extraArguments);
    const end = run(handle.program, log, start, maxStack);
    if (end < 0) return undefined;
    const values = log.values();
    return values.length > 1 ? values : values.length === 1 ? values[0] : end + 1;
  };

  const library = functionTable({
    match,
    P: (value) => (handleOf(checkAny(value, 1)) ? value : wrap(checkPattern(value, 1))),
    type: (value) => handleOf(value) && "pattern",
    locale(target) {
      const table = target === undefined ? new LuaTable() : checkTable(target, 1);
      for (const [name, pairs] of Object.entries(CLASSES)) setField(table, name, wrap(set(ranges(pairs))));
      return table;
    },
    setmaxstack(limitArgument) {
      const limit = checkInt32(limitArgument, 1);
      if (limit < 1 || limit > LARGEST_MAX_STACK) throw argumentError(1, "out of range");
      // LPeg starts with a stack of the default size, and looks at the limit only when that is full.
      maxStack = Math.max(limit, DEFAULT_MAX_STACK);
      return NONE;
    },
    // LPeg 1.1 made this a string, but libraries written before it call it.
    version: () => "1.1.0",
  });
  addConstructors(OPERATORS, metatable).set("__index", addConstructors(CONSTRUCTORS, library));
  return library;
}
