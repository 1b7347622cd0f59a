import type { Bytes } from "../vm/index.js";

/** Node's crypto module takes long to load, so it is fetched at each use. */
export function digest(algorithm: string, data: Bytes, encoding: "binary" | "hex" | "base64" = "binary"): Bytes {
  return process.getBuiltinModule("node:crypto").createHash(algorithm).update(data, "latin1").digest(encoding);
}

/** For secrets: the time that it takes tells nothing of where the two differ. */
export function isSameSecret(one: Bytes, other: Bytes): boolean {
  const [first, second] = [one, other].map((text) => Buffer.from(digest("sha256", text), "latin1"));
  return process.getBuiltinModule("node:crypto").timingSafeEqual(first, second);
}
