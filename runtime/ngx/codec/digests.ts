import { bufferFromBytes, type Bytes, checkString, luaError, type LuaValue } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { inputText } from "./arguments.js";

/** Loading it takes several milliseconds, which most scripts need not spend. */
export const nodeCrypto = () => process.getBuiltinModule("node:crypto");

const digest = (algorithm: string, value: LuaValue, encoding: "hex" | "binary"): Bytes =>
  nodeCrypto().hash(algorithm, bufferFromBytes(inputText(value)), encoding);

const crc32 = (value: LuaValue): number =>
  process.getBuiltinModule("node:zlib").crc32(bufferFromBytes(inputText(value)));

export const digestEntries: readonly Entry[] = [
  ngxFunction(
    { path: "ngx.md5", syntax: "hex = ngx.md5(text)", summary: "The MD5 digest, in hexadecimal." },
    (_, text) => digest("md5", text, "hex"),
  ),
  ngxFunction({ path: "ngx.md5_bin", syntax: "digest = ngx.md5_bin(text)", summary: "The MD5 digest." }, (_, text) =>
    digest("md5", text, "binary"),
  ),
  ngxFunction(
    { path: "ngx.sha1_bin", syntax: "digest = ngx.sha1_bin(text)", summary: "The SHA-1 digest." },
    (_, text) => digest("sha1", text, "binary"),
  ),
  ngxFunction(
    { path: "ngx.hmac_sha1", syntax: "digest = ngx.hmac_sha1(key, text)", summary: "The HMAC-SHA1 digest." },
    (_, ...args) => {
      if (args.length !== 2) throw luaError(`expecting 2 arguments, but got ${args.length}`);
      const [key, text] = args.map((value, index) => bufferFromBytes(inputText(checkString(value, index + 1))));
      return nodeCrypto().createHmac("sha1", key).update(text).digest("binary");
    },
  ),
  ...["crc32_short", "crc32_long"].map((name) =>
    ngxFunction(
      { path: `ngx.${name}`, syntax: `number = ngx.${name}(text)`, summary: "The CRC-32 checksum." },
      (_, text) => crc32(text),
    ),
  ),
];
