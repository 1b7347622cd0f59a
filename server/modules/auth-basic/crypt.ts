// The MD5-based and the SHA-based crypt(3). Each gives the last field of a hash, which follows the salt.

import { digest } from "../../../runtime/codec/digest.js";
import type { Bytes } from "../../../runtime/vm/index.js";

const ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const MD5_ROUNDS = 1000;

/** Which bytes of the digest make each group of characters, the most significant first. */
function groupsOf(algorithm: string): number[][] {
  if (algorithm === "md5") return [[0, 6, 12], [1, 7, 13], [2, 8, 14], [3, 9, 15], [4, 10, 5], [11]];
  const isShort = algorithm === "sha256";
  const [count, turn] = isShort ? [10, 2] : [21, 1];
  const triples = Array.from({ length: count }, (_, group) =>
    [0, 1, 2].map((place) => group + count * ((place + turn * group) % 3)),
  );
  return [...triples, isShort ? [31, 30] : [63]];
}

function encode(algorithm: string, bytes: Bytes): Bytes {
  let text = "";
  for (const group of groupsOf(algorithm)) {
    const value = group.reduce((sum, index) => sum * 256 + bytes.charCodeAt(index), 0);
    for (let place = 0; place <= group.length; place++) text += ALPHABET[(value >> (6 * place)) & 63];
  }
  return text;
}

/** The text over and over, up to the length. */
const filled = (text: Bytes, length: number): Bytes => "".padEnd(length, text);

/** One of two texts for each bit of the number, the lowest first. */
function byBits(number: number, ifSet: Bytes, ifClear: Bytes): Bytes {
  let text = "";
  for (let rest = number; rest > 0; rest >>= 1) text += rest & 1 ? ifSet : ifClear;
  return text;
}

function stretch(algorithm: string, first: Bytes, password: Bytes, salt: Bytes, rounds: number): Bytes {
  let state = first;
  for (let round = 0; round < rounds; round++) {
    const middle = (round % 3 ? salt : "") + (round % 7 ? password : "");
    state = digest(algorithm, round % 2 ? password + middle + state : state + middle + password);
  }
  return encode(algorithm, state);
}

/** `magic` is `$1$` or `$apr1$`. */
export function md5Crypt(password: Bytes, magic: Bytes, salt: Bytes): Bytes {
  const { length } = password;
  const filler = filled(digest("md5", password + salt + password), length);
  const first = digest("md5", password + magic + salt + filler + byBits(length, "\0", password[0]));
  return stretch("md5", first, password, salt, MD5_ROUNDS);
}

export function shaCrypt(password: Bytes, algorithm: "sha256" | "sha512", salt: Bytes, rounds: number): Bytes {
  const { length } = password;
  const alternate = digest(algorithm, password + salt + password);
  const first = digest(algorithm, password + salt + filled(alternate, length) + byBits(length, alternate, password));
  const mixedPassword = filled(digest(algorithm, password.repeat(length)), length);
  const mixedSalt = filled(digest(algorithm, salt.repeat(16 + first.charCodeAt(0))), salt.length);
  return stretch(algorithm, first, mixedPassword, mixedSalt, rounds);
}
