import { ngxFunction } from "../../ngx/declare.js";
import { perRuntime } from "../../request/per-runtime.js";
import type { Runtime } from "../../request/runtime.js";
import {
  argumentError,
  type Bytes,
  call,
  checkString,
  checkTable,
  firstResult,
  isTruthy,
  luaError,
  LuaTable,
  type LuaValue,
  optInteger,
  optString,
  type Results,
  typeError,
  Userdata,
} from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { AES_MODES, AES_SIZES, AesCipher, AesVariant } from "./aes-cipher.js";
import { DIGEST_ALGORITHMS } from "./digest.js";
import { moduleTable, newObject, stateOf } from "./objects.js";

const SALT_BYTES = 8;

/** Callers pass false as well as nil for an argument that they leave out. */
const given = (value: LuaValue): LuaValue => (isTruthy(value) ? value : undefined);

function describeCipher(sizeArgument: LuaValue, modeArgument: LuaValue): LuaTable {
  const size = optInteger(given(sizeArgument), 1, 128);
  const mode = optString(given(modeArgument), 2, "cbc");
  if (!AES_SIZES.includes(size) || !AES_MODES.includes(mode)) {
    throw luaError(
      `unsupported cipher aes-${size}-${mode}: sizes are ${AES_SIZES.join(", ")}; modes are ${AES_MODES.join(", ")}`,
    );
  }
  return LuaTable.fromRecord({ size, cipher: mode, method: new Userdata(new AesVariant(size, mode)) });
}

function checkVariant(cipher: LuaValue): AesVariant {
  const method = checkTable(cipher, 4).get("method");
  if (method instanceof Userdata && method.data instanceof AesVariant) return method.data;
  throw argumentError(4, "not a result of aes.cipher");
}

function checkDigest(hash: LuaValue): string {
  if (hash === undefined) return "md5";
  if (hash instanceof Userdata && DIGEST_ALGORITHMS.includes(hash.data as string)) return hash.data as string;
  throw typeError(5, "member of aes.hash", hash);
}

/** The key and IV that `{ iv = ..., method = ... }` gives, or what is wrong with them. */
function explicitKeyAndIv(variant: AesVariant, secret: LuaValue, options: LuaTable): [Bytes, Bytes] | Bytes {
  const iv = optString(given(options.get("iv")), 5, undefined);
  if (iv === undefined) return "iv is needed";
  if (iv.length > variant.keyBytes) return "bad iv length";
  const method = given(options.get("method"));
  const key = checkString(method === undefined ? secret : firstResult(call(method, secret)), 2);
  return key.length === variant.keyBytes ? [key, iv] : "bad key length";
}

function create(
  runtime: Runtime,
  ...[, secret, saltArgument, cipher, hash, rounds, ivLength, padding]: LuaValue[]
): Results {
  const variant = checkVariant(given(cipher) ?? describeCipher(undefined, undefined));
  let keyAndIv: [Bytes, Bytes] | Bytes;
  if (hash instanceof LuaTable) keyAndIv = explicitKeyAndIv(variant, secret, hash);
  else {
    const salt = optString(given(saltArgument), 3, undefined);
    if (salt !== undefined && salt.length !== SALT_BYTES) return [undefined, "salt must be 8 characters or nil"];
    keyAndIv = variant.deriveKeyAndIv(
      checkString(secret, 2),
      salt ?? "",
      checkDigest(given(hash)),
      optInteger(given(rounds), 6, 1),
    );
  }
  if (typeof keyAndIv === "string") return [undefined, keyAndIv];
  const [key, iv] = keyAndIv;
  const takesIvLength = variant.authenticates && !(hash instanceof LuaTable);
  const gcmIvBytes = takesIvLength ? optInteger(given(ivLength), 7, variant.keyBytes) : iv.length;
  if (variant.authenticates && (gcmIvBytes < 1 || gcmIvBytes > variant.keyBytes))
    return [undefined, "failed to set IV length"];
  return newObject(tableOf(runtime), new AesCipher(variant, key, iv, gcmIvBytes, padding !== false));
}

/** Other modes ignore it. A number is refused, since it is most likely the count that `gsub` returned with the text. */
function gcmArgument({ variant }: AesCipher, value: LuaValue, position: number): Bytes | undefined {
  if (!variant.authenticates || value === undefined) return undefined;
  if (typeof value !== "string") throw typeError(position, "string", value);
  return value;
}

const entries = [
  ngxFunction(
    {
      path: "aes.cipher",
      syntax: "cipher = aes.cipher(size?, mode?)",
      summary: "A key size and a mode; 128 and cbc by default.",
    },
    (_, size, mode) => describeCipher(size, mode),
  ),
  ngxFunction(
    {
      path: "aes:new",
      syntax: "object, err = aes:new(key, salt?, cipher?, hash?, rounds?, iv_len?, enable_padding?)",
      summary:
        "Derives a key and IV from a password with one of `aes.hash`, or takes them as given with `{ iv = iv }`.",
    },
    create,
  ),
  ngxFunction(
    {
      path: "aes:encrypt",
      syntax: "encrypted, err = object:encrypt(text, aad?)",
      summary: "Encrypts; GCM gives `{ encrypted, tag }`.",
    },
    (_, self, text, aad) => {
      const cipher = stateOf(self, AesCipher, "aes object");
      return cipher.encrypt(checkString(text, 2), gcmArgument(cipher, aad, 3));
    },
  ),
  ngxFunction(
    { path: "aes:decrypt", syntax: "text, err = object:decrypt(encrypted, tag?, aad?)", summary: "Decrypts." },
    (_, self, text, tag, aad) => {
      const cipher = stateOf(self, AesCipher, "aes object");
      return cipher.decrypt(checkString(text, 2), gcmArgument(cipher, tag, 3), gcmArgument(cipher, aad, 4));
    },
  ),
];

const tableOf = perRuntime((runtime): LuaTable => {
  const table = moduleTable(runtime, entries);
  table.set(
    "hash",
    LuaTable.fromRecord(Object.fromEntries(DIGEST_ALGORITHMS.map((name) => [name, new Userdata(name)]))),
  );
  return table;
});

export const aesModule: BuiltInModule = { name: "resty.aes", summary: "AES encryption.", entries, load: tableOf };
