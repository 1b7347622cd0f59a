// The parts of luaossl, a C module, that web frameworks and database drivers use to sign and to derive keys.

import type { Hash, Hmac } from "node:crypto";
import type { Declaration } from "../../ngx/declare.js";
import { inputText } from "../../ngx/codec/arguments.js";
import { nodeCrypto } from "../../codec/digest.js";
import {
  argumentError,
  bufferFromBytes,
  bytesFromBuffer,
  checkInteger,
  checkNumber,
  checkString,
  checkTable,
  functionTable,
  luaError,
  LuaTable,
  type LuaValue,
  type Native,
  optString,
  reserveMemory,
  tick,
  typeError,
  Userdata,
} from "../../vm/index.js";
import { type BuiltInModule, declare } from "../declare.js";

const DEFAULT_DIGEST = "sha1";
/** The widest range of Node's `randomInt`. */
const MAX_UNIFORM = 2 ** 48 - 1;

/** A digest or an HMAC that is under way, until `final` takes it. */
class Context {
  constructor(public hash: Hash | Hmac | undefined) {}
}

/** `openssl.digest` and `openssl.hmac`, which differ only in how they start. */
function hashingModule(typeName: string, start: (...args: LuaValue[]) => Hash | Hmac): LuaTable {
  const feed = (self: LuaValue, texts: LuaValue[]): Context => {
    const context = self instanceof Userdata && self.metatable === metatable ? (self.data as Context) : undefined;
    if (!context) throw typeError(1, typeName, self);
    if (!context.hash) throw luaError("this digest is finished: start another with new()");
    for (const [index, text] of texts.entries()) context.hash.update(inputText(checkString(text, index + 2)), "latin1");
    return context;
  };
  const methods = functionTable({
    update(self, ...texts) {
      feed(self, texts);
      return self;
    },
    final(self, ...texts) {
      const context = feed(self, texts);
      const hash = context.hash!;
      context.hash = undefined;
      return hash.digest("binary");
    },
  });
  const metatable: LuaTable = LuaTable.fromRecord({ __index: methods });
  return functionTable({
    new: (...args) => new Userdata(new Context(start(...args)), metatable),
    interpose(name, method) {
      const key = checkString(name, 1);
      const holder = key.startsWith("__") ? metatable : methods;
      const old = holder.get(key);
      holder.set(key, method);
      return old;
    },
  });
}

function withDigest<Result>(value: LuaValue, position: number, make: (name: string) => Result): Result {
  const name = optString(value, position, DEFAULT_DIGEST);
  try {
    return make(name);
  } catch {
    throw argumentError(position, `${name}: invalid digest type`);
  }
}

const startDigest = (type: LuaValue): Hash => withDigest(type, 1, (name) => nodeCrypto().createHash(name));

function startHmac(key: LuaValue, type: LuaValue): Hmac {
  const secret = bufferFromBytes(checkString(key, 1));
  return withDigest(type, 2, (name) => nodeCrypto().createHmac(name, secret));
}

function checkLength(value: LuaValue): number {
  const length = checkInteger(value, 1);
  if (length < 0) throw argumentError(1, "length is negative");
  reserveMemory(length);
  tick(length >> 6);
  return length;
}

const RAND: Record<string, Native> = {
  bytes: (count) => bytesFromBuffer(nodeCrypto().randomBytes(checkLength(count))),
  ready: () => true,
  uniform(limit, extra) {
    if (extra !== undefined) throw argumentError(2, "a second bound is not supported");
    if (limit === undefined) return Number(nodeCrypto().randomBytes(8).readBigUInt64LE());
    const count = Math.trunc(checkNumber(limit, 1));
    if (!(count > 1)) throw argumentError(1, `[0, ${count}): interval is empty`);
    if (count > MAX_UNIFORM) throw argumentError(1, "an interval of 2^48 or more is not supported");
    return nodeCrypto().randomInt(count);
  },
};

const derive: Native = (argument) => {
  const options = checkTable(argument, 1);
  const text = (name: string) => bufferFromBytes(optString(options.get(name), 1, ""));
  const count = (name: string) => (options.get(name) === undefined ? undefined : checkInteger(options.get(name), 1));
  const digest = optString(options.get("md"), 1, DEFAULT_DIGEST);
  const length = checkLength(options.get("outlen"));
  const crypto = nodeCrypto();
  const type = checkString(options.get("type"), 1);
  const mode = options.get("hkdf_mode") ?? "extract_and_expand";
  if (mode !== "extract_and_expand") throw argumentError(1, "this 'hkdf_mode' is not supported");
  const scrypt = { N: count("N"), r: count("r"), p: count("p"), maxmem: count("maxmem_bytes") };
  const [pass, salt, key, info] = ["pass", "salt", "key", "info"].map(text);
  const iterations = count("iter");
  const make = new Map([
    ["PBKDF2", () => crypto.pbkdf2Sync(pass, salt, iterations!, length, digest)],
    ["HKDF", () => Buffer.from(crypto.hkdfSync(digest, key, salt, info, length))],
    ["id-scrypt", () => crypto.scryptSync(pass, salt, length, scrypt)],
  ]).get(type);
  if (!make) throw argumentError(1, `the 'type' ${type} is not supported: PBKDF2, HKDF and id-scrypt are`);
  try {
    return bytesFromBuffer(make());
  } catch (error) {
    throw luaError(`kdf.derive: ${(error as Error).message}`);
  }
};

const hashingDeclarations = (module: string, parameters: string): Declaration[] => [
  declare(`context = ${module}.new(${parameters})`, `Starts one; the algorithm is ${DEFAULT_DIGEST} by default.`),
  declare(`old = ${module}.interpose(name, func)`, "Adds or replaces a method of all of them."),
  declare("context = context:update(...)", "Adds texts."),
  declare("digest = context:final(...)", "Adds texts, and gives the result as bytes."),
];

const RAND_DECLARATIONS = [
  declare("data = rand.bytes(length)", "Random bytes, fit for cryptography."),
  declare("number = rand.uniform(n?)", "A random whole number from 0 to below `n`."),
  declare("ok = rand.ready()", "Always true."),
];

const DERIVE = declare("key = kdf.derive(options)", "Derives a key of `outlen` bytes by the method that `type` names.");

/** An installed file of the same name only loads the C module, so ours always wins. */
const part = (name: string, summary: string, entries: Declaration[], load: () => LuaTable): BuiltInModule => ({
  name: `openssl.${name}`,
  summary,
  entries,
  alwaysOurs: true,
  load,
});

export const luaosslModules: readonly BuiltInModule[] = [
  part("digest", "luaossl's digests.", hashingDeclarations("digest", "algorithm?"), () =>
    hashingModule("EVP_MD_CTX*", startDigest),
  ),
  part("hmac", "luaossl's HMACs.", hashingDeclarations("hmac", "key, algorithm?"), () =>
    hashingModule("HMAC_CTX*", startHmac),
  ),
  part("kdf", "luaossl's PBKDF2, HKDF and scrypt.", [DERIVE], () => functionTable({ derive })),
  part("rand", "luaossl's random bytes and numbers.", RAND_DECLARATIONS, () => functionTable(RAND)),
];
