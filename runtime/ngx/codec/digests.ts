import { crc32, digest, hmacSha1 } from "../../codec/digest.js";
import { checkString, luaError } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { inputText } from "./arguments.js";

export const digestEntries: readonly Entry[] = [
  ngxFunction(
    { path: "ngx.md5", syntax: "hex = ngx.md5(text)", summary: "The MD5 digest, in hexadecimal." },
    (_, text) => digest("md5", inputText(text), "hex"),
  ),
  ngxFunction({ path: "ngx.md5_bin", syntax: "digest = ngx.md5_bin(text)", summary: "The MD5 digest." }, (_, text) =>
    digest("md5", inputText(text)),
  ),
  ngxFunction(
    { path: "ngx.sha1_bin", syntax: "digest = ngx.sha1_bin(text)", summary: "The SHA-1 digest." },
    (_, text) => digest("sha1", inputText(text)),
  ),
  ngxFunction(
    { path: "ngx.hmac_sha1", syntax: "digest = ngx.hmac_sha1(key, text)", summary: "The HMAC-SHA1 digest." },
    (_, ...args) => {
      if (args.length !== 2) throw luaError(`expecting 2 arguments, but got ${args.length}`);
      return hmacSha1(inputText(checkString(args[0], 1)), inputText(checkString(args[1], 2)));
    },
  ),
  ...["crc32_short", "crc32_long"].map((name) =>
    ngxFunction(
      { path: `ngx.${name}`, syntax: `number = ngx.${name}(text)`, summary: "The CRC-32 checksum." },
      (_, text) => crc32(inputText(text)),
    ),
  ),
];
