// The kinds of hash that a password file may hold.

import { isUtf8 } from "node:buffer";
import type * as Bcrypt from "bcryptjs";
import { decodeBase64 } from "../../../runtime/codec/base64.js";
import { digest, isSameSecret } from "../../../runtime/codec/digest.js";
import { loadPackage } from "../../../runtime/packages.js";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { md5Crypt, shaCrypt } from "./crypt.js";

/** The C library refuses a longer one, since the time for a SHA-based hash grows with the square of the length. */
const MAX_CRYPT_PASSWORD_BYTES = 511;
const DEFAULT_SHA_ROUNDS = 5000;
const SHA1_BYTES = 20;
const MAX_REMEMBERED = 1000;

type Verdict = boolean | { readonly unsupported: string };

function saltedSha1(password: Bytes, encoded: Bytes): Bytes {
  const salt = decodeBase64(encoded, "base64")?.slice(SHA1_BYTES) ?? "";
  return bufferFromBytes(digest("sha1", password + salt) + salt).toString("base64");
}

/** The password's hash of the same kind and with the same salt. Undefined unless it is one of nginx's own kinds. */
function hashAsNginx(password: Bytes, hash: Bytes): Bytes | undefined {
  if (hash.startsWith("{PLAIN}")) return `{PLAIN}${password}`;
  if (hash.startsWith("{SHA}")) return `{SHA}${digest("sha1", password, "base64")}`;
  if (hash.startsWith("{SSHA}")) return `{SSHA}${saltedSha1(password, hash.slice("{SSHA}".length))}`;
  const [start, magic, salt] = /^(\$apr1\$|\$1\$)([^$]{0,8})/.exec(hash) ?? [];
  return start && `${start}$${md5Crypt(password, magic, salt)}`;
}

/** The same, for the kinds that nginx leaves to the C library. */
function hashAsLibc(password: Bytes, hash: Bytes): Bytes | undefined {
  const [start, kind, rounds, salt] = /^\$([56])\$(?:rounds=([1-9]\d{3,8})\$)?([^$]{0,16})/.exec(hash) ?? [];
  if (start) {
    const algorithm = kind === "5" ? "sha256" : "sha512";
    return `${start}$${shaCrypt(password, algorithm, salt, Number(rounds ?? DEFAULT_SHA_ROUNDS))}`;
  }
  if (/^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/.test(hash)) {
    return loadPackage<typeof Bcrypt>("bcryptjs").hashSync(decodeUtf8(password), hash);
  }
  if (!/^[./A-Za-z\d]{13}$/.test(hash)) return undefined;
  const desCrypt = loadPackage<(password: number[], salt: string) => string>("unix-crypt-td-js");
  return desCrypt([...bufferFromBytes(password)], hash.slice(0, 2));
}

function verify(password: Bytes, hash: Bytes): Verdict {
  if (/^\$2[aby]\$/.test(hash) && !isUtf8(bufferFromBytes(password))) {
    return { unsupported: "bcrypt with a password that is not UTF-8" };
  }
  const scheme = /^(\$(?!(?:apr1|[156]|2[aby])\$)\w+\$|_(?=.{19}$))/.exec(hash)?.[0];
  if (scheme) return { unsupported: `a hash that begins with "${scheme}"` };
  const fitsLibc = password.length <= MAX_CRYPT_PASSWORD_BYTES;
  const computed = hashAsNginx(password, hash) ?? (fitsLibc ? hashAsLibc(password, hash) : undefined);
  return computed !== undefined && isSameSecret(computed, hash);
}

/** Digests of the pairs that have matched. A browser sends its password with each request, and a good hash is slow. */
const remembered = new Set<Bytes>();
let pepper: string | undefined;

export function checkPassword(sent: Bytes, hash: Bytes): Verdict {
  // nginx hands the password on as a C string.
  const [password] = sent.split("\0", 1);
  pepper ??= process.getBuiltinModule("node:crypto").randomUUID();
  const pair = digest("sha256", `${pepper}${hash}:${password}`);
  if (remembered.has(pair)) return true;
  const verdict = verify(password, hash);
  if (verdict !== true) return verdict;
  if (remembered.size === MAX_REMEMBERED) remembered.clear();
  remembered.add(pair);
  return true;
}
