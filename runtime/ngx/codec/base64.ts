import { decodeBase64, decodeBase64Mime } from "../../codec/base64.js";
import { transcode } from "../../codec/scratch.js";
import { isTruthy, luaError, reserveMemory, typeName } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { inputText } from "./arguments.js";

export const base64Entries: readonly Entry[] = [
  ngxFunction(
    {
      path: "ngx.encode_base64",
      syntax: "encoded = ngx.encode_base64(text, no_padding?)",
      summary: "Encodes as Base64.",
    },
    (_, value, noPadding) => {
      if (isTruthy(noPadding) && noPadding !== true) {
        throw luaError(`bad no_padding: boolean expected, got ${typeName(noPadding)}`);
      }
      const text = inputText(value);
      reserveMemory(Math.ceil(text.length / 3) * 4);
      const encoded = btoa(text);
      return noPadding ? encoded.slice(0, Math.ceil((text.length * 4) / 3)) : encoded;
    },
  ),
  ngxFunction(
    {
      path: "ngx.decode_base64",
      syntax: "text = ngx.decode_base64(encoded)",
      summary: "Decodes Base64; nil if it is not.",
    },
    (_, text) => {
      if (typeof text !== "string") throw luaError("string argument only");
      return decodeBase64(inputText(text), "base64");
    },
  ),
  ngxFunction(
    {
      path: "ngx.decode_base64mime",
      syntax: "text = ngx.decode_base64mime(encoded)",
      summary: "Decodes Base64, and skips line breaks and all else that is outside its alphabet.",
    },
    (_, text) => {
      if (typeof text !== "string") throw luaError("string argument only");
      return decodeBase64Mime(inputText(text));
    },
  ),
];

const NOT_A_STRING = [undefined, "must provide a string"];

/** The module `ngx.base64`. */
export const base64UrlEntries: readonly Entry[] = [
  ngxFunction(
    {
      path: "base64.encode_base64url",
      syntax: "encoded, err = base64.encode_base64url(text)",
      summary: "Encodes with the URL alphabet and no padding.",
    },
    (_, text) => (typeof text === "string" ? transcode(inputText(text), "latin1", "base64url") : NOT_A_STRING),
  ),
  ngxFunction(
    {
      path: "base64.decode_base64url",
      syntax: "text, err = base64.decode_base64url(encoded)",
      summary: "Decodes the URL alphabet.",
    },
    (_, text) =>
      typeof text === "string"
        ? (decodeBase64(inputText(text), "base64url") ?? [undefined, "invalid input"])
        : NOT_A_STRING,
  ),
];
