import { type Bytes, tick } from "../../vm/index.js";

/** 1 at each byte that belongs. Sets are shared, so none is changed once it is made. */
export type ByteSet = Uint8Array;

const CLASSES: Partial<Record<string, RegExp>> = {
  a: /[A-Za-z]/,
  c: /[\0-\x1f\x7f]/,
  d: /\d/,
  g: /[!-~]/,
  l: /[a-z]/,
  p: /[!-/:-@[-`{-~]/,
  s: /[\t-\r ]/,
  u: /[A-Z]/,
  w: /[A-Za-z\d]/,
  x: /[A-Fa-f\d]/,
  z: /\0/,
};

export const ANY_BYTE: ByteSet = new Uint8Array(256).fill(1);

const literalSets: ByteSet[] = [];
const escapedSets = new Map<Bytes, ByteSet>();

export function literalSet(byte: number): ByteSet {
  return (literalSets[byte] ??= new Uint8Array(256).fill(1, byte, byte + 1));
}

/** What `%` and this character stand for. */
export function escapedSet(character: Bytes): ByteSet {
  const lower = character.toLowerCase();
  const members = CLASSES[lower];
  if (members === undefined) return literalSet(character.charCodeAt(0));
  let set = escapedSets.get(character);
  if (set === undefined) {
    set = ANY_BYTE.map((_, byte) => Number(members.test(String.fromCharCode(byte)) === (character === lower)));
    escapedSets.set(character, set);
  }
  return set;
}

/** The position of the `]` that closes the `[` at `open`, or -1. */
export function bracketEnd(pattern: Bytes, open: number): number {
  let position = pattern[open + 1] === "^" ? open + 2 : open + 1;
  do {
    if (position >= pattern.length) return -1;
    position += pattern[position] === "%" ? 2 : 1;
  } while (pattern[position] !== "]");
  return position;
}

export function bracketSet(pattern: Bytes, open: number, close: number): ByteSet {
  const set = new Uint8Array(256);
  const negated = pattern[open + 1] === "^";
  for (let position = open + (negated ? 2 : 1); position < close; position++) {
    tick();
    if (pattern[position] === "%") {
      const members = escapedSet(pattern[++position]);
      for (let byte = 0; byte < 256; byte++) set[byte] |= members[byte];
    } else if (pattern[position + 1] === "-" && position + 2 < close) {
      set.fill(1, pattern.charCodeAt(position), pattern.charCodeAt(position + 2) + 1);
      position += 2;
    } else set[pattern.charCodeAt(position)] = 1;
  }
  if (negated) for (let byte = 0; byte < 256; byte++) set[byte] ^= 1;
  return set;
}

export function overlap(a: ByteSet, b: ByteSet): boolean {
  for (let byte = 0; byte < 256; byte++) if (a[byte] & b[byte]) return true;
  return false;
}
