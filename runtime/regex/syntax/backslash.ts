import { CharSet } from "./char-set.js";
import { NO_CASE_ESCAPES, readCharacterEscape, readSetEscape } from "./escapes.js";
import type { GroupTable } from "./group-table.js";
import { NOT_NEWLINE, shorthandSet, VERTICAL_SPACE } from "./named-sets.js";
import type { Reader } from "./reader.js";
import { type Anchor, choiceOf, type GroupReference, type Node, sequenceOf, setNode } from "./tree.js";

const ANCHORS = new Map<string, Anchor>([
  ["A", "start"],
  ["z", "end"],
  ["Z", "endOrFinalNewline"],
  ["G", "searchStart"],
  ["b", "wordBoundary"],
  ["B", "notWordBoundary"],
]);

const CLOSERS = new Map(["<>", "''", "{}"].map(([opener, closer]) => [opener, closer]));

const LINE_BREAK: Node = {
  kind: "atomic",
  body: choiceOf([sequenceOf([0x0d, 0x0a].map((code) => setNode(CharSet.of(code)))), setNode(VERTICAL_SPACE)]),
};

const MALFORMED_G = String.raw`\g is not followed by a braced, angle-bracketed, or quoted name/number or by a plain number`;

export const QUANTIFIER = /[*+?]|\{(\d+)(,?)(\d*)\}/y;

/** Reads an escape outside a character class, from after its backslash. */
export function readBackslash(reader: Reader, groups: GroupTable): Node {
  const anchor = ANCHORS.get(reader.peek());
  if (anchor) {
    const letter = reader.text[reader.position++];
    return reader.ucp && /b/i.test(letter) ? unicodeBoundary(reader, letter === "b") : { kind: "anchor", anchor };
  }
  if (reader.accept("K")) return { kind: "restart" };
  if (reader.accept("R")) return LINE_BREAK;
  if (reader.peek() === "X") throw reader.unsupported(String.raw`\X (extended grapheme cluster)`, reader.position - 1);
  if (reader.accept("C")) {
    if (reader.utf) throw reader.unsupported(String.raw`\C (single byte) in UTF-8 mode`, reader.position - 2);
    return setNode(CharSet.ALL);
  }
  if (reader.accept("N")) {
    if (reader.peek() === "{" && !reader.lookingAt(QUANTIFIER))
      throw reader.error(NO_CASE_ESCAPES, reader.position - 1);
    return setNode(NOT_NEWLINE);
  }
  return (
    readReference(reader, groups) ?? setNode(readSetEscape(reader) ?? reader.literalSet(readCharacterEscape(reader)))
  );
}

export const backreference = (reader: Reader, target: GroupReference): Node => ({
  kind: "backreference",
  target,
  caseless: reader.modes.caseless,
});

function readReference(reader: Reader, groups: GroupTable): Node | undefined {
  const digits = reader.lookingAt(/[1-9]\d*/y)?.[0];
  // Any other number is an octal code, or the digit itself.
  if (digits !== undefined && (Number(digits) < 8 || Number(digits) <= groups.count)) {
    reader.position += digits.length;
    return backreference(reader, groups.refer(digits, reader.text.length));
  }
  if (reader.accept("k")) {
    const closer = CLOSERS.get(reader.peek());
    if (closer === undefined) {
      throw reader.error(
        String.raw`\k is not followed by a braced, angle-bracketed, or quoted name`,
        reader.position - 1,
      );
    }
    reader.position++;
    return backreference(reader, groups.refer(groups.readName(closer)));
  }
  return reader.accept("g") ? readGeneralReference(reader, groups) : undefined;
}

/** `\g1`, `\g{-1}` and `\g{name}` refer back; `\g<1>` and `\g'name'` call the group. */
function readGeneralReference(reader: Reader, groups: GroupTable): Node {
  if (reader.lookingAt(/[<']/y)) return readCall(reader, groups);
  if (reader.lookingAt(/\{[-\d]*[^-\d}]/y)) {
    reader.position++;
    return backreference(reader, groups.refer(groups.readName("}")));
  }
  const isBraced = reader.accept("{");
  const [number] = reader.take(/-?\d*/y)!;
  if (isBraced && !reader.accept("}")) throw reader.error(MALFORMED_G);
  if (!/[1-9]/.test(number)) throw reader.error("a numbered reference must not be zero", reader.position - 1);
  return backreference(reader, groups.refer(number, number.startsWith("-") ? undefined : reader.text.length));
}

function readCall(reader: Reader, groups: GroupTable): Node {
  const closer = CLOSERS.get(reader.text[reader.position++])!;
  const start = reader.position;
  const number = reader.take(/[-+]\d*|\d+/y)?.[0];
  if (number === undefined) return { kind: "recursion", target: groups.refer(groups.readName(closer)) };
  if (!reader.accept(closer)) throw reader.error(MALFORMED_G, start - 1);
  if (number === "+") throw reader.error("digit expected after (?+", start + 1);
  if (number === "-") throw reader.error("unrecognized character after (? or (?-", start + 1);
  return { kind: "recursion", target: groups.refer(number) };
}

/** A position with or without a word character on each side. */
export function wordEdge(reader: Reader, wordBefore: boolean, wordAfter: boolean): Node {
  const branches = [setNode(shorthandSet("w", reader)!)];
  return sequenceOf([
    { kind: "look", behind: true, negated: !wordBefore, branches },
    { kind: "look", behind: false, negated: !wordAfter, branches },
  ]);
}

const unicodeBoundary = (reader: Reader, isBoundary: boolean): Node =>
  choiceOf([wordEdge(reader, true, !isBoundary), wordEdge(reader, false, isBoundary)]);
