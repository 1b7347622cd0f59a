import { bufferFromBytes, type Bytes } from "../vm/index.js";

let crypto: typeof import("node:crypto") | undefined;
let zlib: typeof import("node:zlib") | undefined;

/** Loading it takes several milliseconds, which most scripts need not spend. */
export const nodeCrypto = () => (crypto ??= process.getBuiltinModule("node:crypto"));

/** Up to this length, making a Buffer takes longer than finding that none is needed. */
const SHORT_TEXT = 200;

/** Node reads a string as UTF-8, which is right for ASCII alone. */
const inputOf = (data: Bytes): string | Buffer =>
  data.length <= SHORT_TEXT && !/[^\0-\x7f]/.test(data) ? data : bufferFromBytes(data);

export function digest(algorithm: string, data: Bytes, encoding: "binary" | "hex" | "base64" = "binary"): Bytes {
  return nodeCrypto().hash(algorithm, inputOf(data), encoding);
}

export const crc32 = (data: Bytes): number => (zlib ??= process.getBuiltinModule("node:zlib")).crc32(inputOf(data));

const SHA1_BLOCK = 64;

function keyedSha1(key: Bytes, pad: number, data: Bytes): Bytes {
  const input = Buffer.allocUnsafe(SHA1_BLOCK + data.length);
  for (let at = 0; at < SHA1_BLOCK; at++) input[at] = at < key.length ? key.charCodeAt(at) ^ pad : pad;
  input.write(data, SHA1_BLOCK, "latin1");
  return nodeCrypto().hash("sha1", input, "binary");
}

/** As RFC 2104 defines it. The two digests take less time than Node needs to set up one Hmac object. */
export function hmacSha1(key: Bytes, data: Bytes): Bytes {
  const shortKey = key.length > SHA1_BLOCK ? digest("sha1", key) : key;
  return keyedSha1(shortKey, 0x5c, keyedSha1(shortKey, 0x36, data));
}

/** For secrets: the time that it takes tells nothing of where the two differ. */
export function isSameSecret(one: Bytes, other: Bytes): boolean {
  const [first, second] = [one, other].map((text) => Buffer.from(digest("sha256", text), "latin1"));
  return nodeCrypto().timingSafeEqual(first, second);
}
