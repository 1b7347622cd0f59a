import { type Bytes, onRelease } from "../vm/index.js";
import type { MatchLimits } from "./matcher.js";
import { invalidUtf8At } from "./utf8.js";

type Encoding = "ascii" | "utf8" | "other";

const LONG_SUBJECT = 256;
const REMEMBERED = 4;

/** The latest long subjects, newest first. Examining one at each of its many searches would take quadratic time. */
const known: { subject: Bytes; encoding: Encoding }[] = [];
onRelease(() => (known.length = 0));

const examine = (subject: Bytes): Encoding =>
  !/[^\0-\x7f]/.test(subject) ? "ascii" : invalidUtf8At(subject) < 0 ? "utf8" : "other";

export function encodingOf(subject: Bytes, limits: MatchLimits): Encoding {
  if (subject.length < LONG_SUBJECT) return examine(subject);
  if (known[0]?.subject === subject) return known[0].encoding;
  const index = known.findIndex((entry) => entry.subject === subject);
  if (index < 0) limits.onWork(subject.length);
  const entry = index < 0 ? { subject, encoding: examine(subject) } : known.splice(index, 1)[0];
  if (known.unshift(entry) > REMEMBERED) known.pop();
  return entry.encoding;
}
