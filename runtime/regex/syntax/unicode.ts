// Unicode's tables, read out of JavaScript's own on first use.

import { CharSet, MAX_CODE_POINT, type Range } from "./char-set.js";

/** PCRE's own property names, as JavaScript class contents. */
const SPECIAL_PROPERTIES = new Map([
  ["Any", String.raw`\p{Any}`],
  ["L&", String.raw`\p{LC}`],
  ["Xan", String.raw`\p{L}\p{N}`],
  ["Xsp", String.raw`\p{Z}\t-\r\x85`],
  ["Xps", String.raw`\p{Z}\t-\r\x85`],
  ["Xwd", String.raw`\p{L}\p{N}_`],
  ["Xuc", String.raw`$@\x60\xa0-\u{10ffff}`],
]);

const propertySets = new Map<string, CharSet>();

function membersOf(classContents: string, limit: number): CharSet {
  const member = new RegExp(`[${classContents}]`, "u");
  const ranges: [number, number][] = [];
  for (let code = 0; code <= limit; code++) {
    if (!member.test(String.fromCodePoint(code))) continue;
    const previous = ranges.at(-1);
    if (previous?.[1] === code - 1) previous[1] = code;
    else ranges.push([code, code]);
  }
  return CharSet.fromRanges(ranges);
}

/** The members of `\p{name}`, or undefined if there is no such property. */
export function propertySet(name: string, utf: boolean): CharSet | undefined {
  if (!SPECIAL_PROPERTIES.has(name) && !/^[A-Z]\w*$/.test(name)) return undefined;
  const key = `${name} ${utf}`;
  let set = propertySets.get(key);
  if (set !== undefined) return set;
  const contents = SPECIAL_PROPERTIES.get(name) ?? `\\p{${/^[CLMNPSZ][a-z]?$/.test(name) ? "gc" : "sc"}=${name}}`;
  try {
    set = membersOf(contents, utf ? MAX_CODE_POINT : 0xff);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  propertySets.set(key, set);
  return set;
}

const DOTLESS_I = 0x131;
const LAST_CASED_PLANE_END = 0x1ffff;

/** One code point for all the cases of a letter. Without `utf`, only ASCII letters have cases. */
export function foldCase(code: number, utf: boolean): number {
  if (code < 0x80) return code >= 0x41 && code <= 0x5a ? code | 0x20 : code;
  if (!utf || code === DOTLESS_I) return code;
  const single = (mapped: string, original: string): string => ([...mapped].length === 1 ? mapped : original);
  const letter = String.fromCodePoint(code);
  const upper = single(letter.toUpperCase(), letter);
  return single(upper.toLowerCase(), upper).codePointAt(0)!;
}

let unicodeLetters: number[][] | undefined;
const ASCII_LETTERS = Array.from({ length: 26 }, (_, index) => [0x41 + index, 0x61 + index]);

/** For each letter that has cases, the code points of all of them. */
function findLetters(): number[][] {
  const byFolded = new Map<number, number[]>();
  for (const [first, last] of membersOf(String.raw`\p{Changes_When_Casemapped}`, LAST_CASED_PLANE_END).ranges) {
    for (let code = first; code <= last; code++) {
      const folded = foldCase(code, true);
      byFolded.set(folded, [...(byFolded.get(folded) ?? []), code]);
    }
  }
  return [...byFolded.values()];
}

export function withOtherCases(first: number, last: number, utf: boolean): CharSet {
  const ranges: Range[] = [[first, last]];
  for (const cases of utf ? (unicodeLetters ??= findLetters()) : ASCII_LETTERS) {
    if (cases.some((code) => code >= first && code <= last)) for (const code of cases) ranges.push([code, code]);
  }
  return CharSet.fromRanges(ranges);
}
