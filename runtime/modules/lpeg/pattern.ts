import { append, type Bytes, type LuaFunction, type LuaKey, type LuaTable, type LuaValue } from "../../vm/index.js";
import { tick, toBytes, typeName } from "../../vm/index.js";

/** What can come next in a subject, as bits: one for each byte, and one for the subject's end. */
export type Symbols = bigint;

export const END = 256;
export const ALL_BYTES: Symbols = (1n << 256n) - 1n;
export const ALL_SYMBOLS: Symbols = (1n << 257n) - 1n;

/** The bytes from `low` to `high`; none if `high` is the lower. */
export const byteRange = (low: number, high = low): Symbols =>
  high < low ? 0n : (2n << BigInt(high)) - (1n << BigInt(low));

export type Capture =
  | { readonly kind: "simple" | "position" | "table" | "substitution" }
  | { readonly kind: "constant"; readonly values: readonly LuaValue[] }
  | { readonly kind: "argument" | "number"; readonly index: number }
  | { readonly kind: "group" | "back"; readonly name: LuaKey | undefined }
  | { readonly kind: "string"; readonly template: Bytes }
  | { readonly kind: "query"; readonly table: LuaTable }
  | { readonly kind: "function" | "accumulator" | "fold" | "matchTime"; readonly callback: LuaValue };

export type Rules = ReadonlyMap<LuaKey, Pattern>;

/** Patterns are never changed, so a new one shares its parts. One `isOpen` if it calls a rule of no grammar yet. */
export type Pattern = { readonly isOpen: boolean } & (
  | { readonly kind: "set"; readonly bytes: Symbols }
  | { readonly kind: "text"; readonly text: Bytes }
  | { readonly kind: "any"; readonly count: number }
  | { readonly kind: "codePoint"; readonly low: number; readonly high: number }
  | { readonly kind: "sequence" | "choice"; readonly left: Pattern; readonly right: Pattern }
  | { readonly kind: "atLeast" | "atMost"; readonly body: Pattern; readonly count: number }
  | { readonly kind: "not" | "ahead"; readonly body: Pattern }
  | { readonly kind: "behind"; readonly body: Pattern; readonly length: number }
  | { readonly kind: "capture"; readonly body: Pattern; readonly capture: Capture }
  | { readonly kind: "call"; readonly name: LuaKey }
  | { readonly kind: "grammar"; readonly rules: Rules; readonly initial: LuaKey }
);

export type Pair = Extract<Pattern, { left: Pattern }>;

export const set = (bytes: Symbols): Pattern => ({ kind: "set", isOpen: false, bytes });

export const EMPTY: Pattern = { kind: "text", isOpen: false, text: "" };
export const FAILURE = set(0n);

export function literal(text: Bytes): Pattern {
  if (text === "") return EMPTY;
  return text.length === 1 ? set(byteRange(text.charCodeAt(0))) : { kind: "text", isOpen: false, text };
}

/** `count` bytes, or if it is negative, the absence of so many. */
export function anyBytes(count: number): Pattern {
  if (count < 0) return predicate("not", anyBytes(-count));
  if (count === 0) return EMPTY;
  return count === 1 ? set(ALL_BYTES) : { kind: "any", isOpen: false, count };
}

export const predicate = (kind: "not" | "ahead", body: Pattern): Pattern => ({ kind, isOpen: body.isOpen, body });

export const captured = (body: Pattern, capture: Capture): Pattern => ({
  kind: "capture",
  isOpen: body.isOpen,
  body,
  capture,
});

export const matchTime = (body: Pattern, callback: LuaFunction): Pattern =>
  captured(body, { kind: "matchTime", callback });

export function sequence(left: Pattern, right: Pattern): Pattern {
  if (left === FAILURE || right === EMPTY) return left;
  if (left === EMPTY) return right;
  return { kind: "sequence", isOpen: left.isOpen || right.isOpen, left, right };
}

export function choice(left: Pattern, right: Pattern): Pattern {
  if (left.kind === "set" && right.kind === "set") return set(left.bytes | right.bytes);
  if (right === FAILURE) return left;
  if (left === FAILURE) return right;
  return { kind: "choice", isOpen: left.isOpen || right.isOpen, left, right };
}

export function difference(left: Pattern, right: Pattern): Pattern {
  if (left.kind === "set" && right.kind === "set") return set(left.bytes & ~right.bytes);
  return sequence(predicate("not", right), left);
}

/** The parts of a chain of one operator, in order. A loop in Lua may have made it deeper than JavaScript's stack. */
export function operands(pair: Pair): Pattern[] {
  const parts: Pattern[] = [];
  const pending: Pattern[] = [pair];
  for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
    tick();
    if (part.kind === pair.kind) pending.push(part.right, part.left);
    else append(parts, part);
  }
  return parts;
}

/** The name of a rule or a group, for a message. */
export const describeKey = (key: LuaValue): Bytes => toBytes(key) ?? `(a ${typeName(key)})`;
