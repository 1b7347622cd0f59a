// The cryptography of the bundled clients that are written in Lua.
import { nodeCrypto } from "../../codec/digest.js";
import { checkBuffer } from "../../ngx/arguments.js";
import { loadPackage } from "../../packages.js";
import { bytesFromBuffer, checkInteger, functionTable } from "../../vm/index.js";
import { type LuaTable, type Native, reserveMemory } from "../../vm/index.js";

/** What comes before the seed in an Ed25519 key in PKCS #8. */
const ED25519_KEY_HEAD = "302e020100300506032b657004220420";

const sha512 = (...parts: Uint8Array[]): Buffer => nodeCrypto().hash("sha512", Buffer.concat(parts), "buffer");

const littleEndian = (bytes: Buffer): bigint => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);

/** RFC 8032's signature, but from a secret of any length, as MariaDB makes it. Node takes only one of 32 bytes. */
function signWithPassword(password: Buffer, message: Buffer): Buffer {
  const { Point } = loadPackage<typeof import("@noble/ed25519")>("@noble/ed25519");
  const order = Point.CURVE().n;
  const digest = sha512(password);
  const secret = ((littleEndian(digest.subarray(0, 32)) & ((1n << 254n) - 8n)) | (1n << 254n)) % order;
  const nonce = littleEndian(sha512(digest.subarray(32), message)) % order;
  const commitment = Point.BASE.multiply(nonce).toBytes();
  const challenge = littleEndian(sha512(commitment, Point.BASE.multiply(secret).toBytes(), message));
  const proof = (nonce + challenge * secret) % order;
  return Buffer.concat([commitment, Buffer.from(proof.toString(16).padStart(64, "0"), "hex").reverse()]);
}

function signWithSeed(seed: Buffer, message: Buffer): Buffer {
  const key = Buffer.concat([Buffer.from(ED25519_KEY_HEAD, "hex"), seed]);
  return nodeCrypto().sign(null, message, { key, format: "der", type: "pkcs8" });
}

function xor(data: Buffer, key: Buffer): Buffer {
  reserveMemory(data.length);
  for (let at = 0; at < data.length; at++) data[at] ^= key[at % key.length];
  return data;
}

const onBytes =
  (operation: (...inputs: Buffer[]) => Buffer): Native =>
  (...args) =>
    bytesFromBuffer(operation(...args.map((value, index) => checkBuffer(value, index + 1))));

/** lua-lib/resty/mysql/methods.lua declares its type. */
export const wireCrypto = (): LuaTable =>
  functionTable({
    xor: onBytes(xor),
    sha256: onBytes((data) => nodeCrypto().hash("sha256", data, "buffer")),
    encrypt_rsa: onBytes((key, data) => nodeCrypto().publicEncrypt(key, data)),
    sign_with_password: onBytes(signWithPassword),
    sign_with_seed: onBytes(signWithSeed),
    derive_seed(password, salt, rounds) {
      const inputs = [checkBuffer(password, 1), checkBuffer(salt, 2), checkInteger(rounds, 3)] as const;
      return bytesFromBuffer(nodeCrypto().pbkdf2Sync(...inputs, 32, "sha512"));
    },
    random: (length) => bytesFromBuffer(nodeCrypto().randomBytes(checkInteger(length, 1))),
  });
