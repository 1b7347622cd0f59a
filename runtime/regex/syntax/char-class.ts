import { CharSet } from "./char-set.js";
import { readCharacterEscape, readSetEscape } from "./escapes.js";
import { posixSet, UNSUPPORTED_WITH_UCP } from "./named-sets.js";
import type { Reader } from "./reader.js";

const POSIX_ITEM = /\[([:.=])((?:\\[\\\]]|(?!\[\1|\\[\\\]])[^\]])*?)\1\]/y;
const NO_COLLATING = "POSIX collating elements are not supported";

/** Reads `[...]`. */
export function readCharClass(reader: Reader): CharSet {
  const bare = reader.lookingAt(POSIX_ITEM);
  if (bare)
    throw reader.error(bare[1] === ":" ? "POSIX named classes are supported only within a class" : NO_COLLATING);
  reader.position++;
  reader.take(/(?:\\Q\\E|\\E)*/y);
  const negated = reader.accept("^");
  const members: CharSet[] = [];
  while (!closes(reader, members.length > 0 || reader.javascript)) members.push(readRange(reader));
  const set = CharSet.union(members);
  return negated ? set.complement() : set;
}

function closes(reader: Reader, mayClose: boolean): boolean {
  reader.skipQuoteMarks();
  if (reader.atEnd) throw reader.error("missing terminating ] for character class");
  return mayClose && !reader.quoting && reader.accept("]");
}

/** A member, with the end of its range if it begins one. */
function readRange(reader: Reader): CharSet {
  const first = readMember(reader);
  if (typeof first !== "number") return first;
  reader.skipQuoteMarks();
  const hyphen = reader.position;
  if (reader.quoting || !reader.accept("-")) return reader.literalSet(first);
  reader.skipQuoteMarks();
  const last = reader.atEnd || (!reader.quoting && reader.peek() === "]") ? undefined : readMember(reader);
  if (typeof last === "object") throw reader.error("invalid range in character class", reader.position - 1);
  if (last === undefined) {
    // At the end of the class, the hyphen is an ordinary member.
    reader.position = hyphen;
    reader.quoting = false;
    return reader.literalSet(first);
  }
  if (last < first) throw reader.error("range out of order in character class", reader.position - 1);
  return reader.literalSet(first, last);
}

function readMember(reader: Reader): number | CharSet {
  if (reader.quoting) return reader.character();
  const posix = reader.lookingAt(POSIX_ITEM);
  if (posix) return readPosixClass(reader, posix);
  if (!reader.accept("\\")) return reader.character();
  if (reader.accept("b")) return 8;
  if (reader.peek() === "N") throw reader.error(String.raw`\N is not supported in a class`);
  return readSetEscape(reader) ?? readCharacterEscape(reader);
}

function readPosixClass(reader: Reader, [whole, delimiter, contents]: RegExpExecArray): CharSet {
  if (delimiter !== ":") throw reader.error(NO_COLLATING);
  const negated = contents.startsWith("^");
  let name = negated ? contents.slice(1) : contents;
  if (reader.modes.caseless && (name === "upper" || name === "lower")) name = "alpha";
  if (reader.ucp && UNSUPPORTED_WITH_UCP.includes(name)) throw reader.unsupported(`[:${name}:] with (*UCP)`);
  const set = posixSet(name, reader);
  if (!set) throw reader.error("unknown POSIX class name", reader.position + (negated ? 3 : 2));
  reader.position += whole.length;
  return negated ? set.complement() : set;
}
