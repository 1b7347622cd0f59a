import type * as decoding from "@redis/client/dist/lib/RESP/decoder.js";
import type { TypeMapping } from "redis";
import { loadPackage } from "../../packages.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer, LuaTable, NULL } from "../../vm/index.js";
import { checkString, findBorder, type LuaKey, type LuaValue, spreadCapacity, toStringValue } from "../../vm/index.js";

// The `redis` package's RESP encoder and decoder. They are internal to it: spec/runtime/modules/redis/codec.spec.ts pins them.

type Argument = string | Buffer;

interface Package {
  readonly Decoder: typeof decoding.Decoder;
  readonly encode: (args: readonly Argument[]) => readonly Argument[];
}

let loaded: Package | undefined;

/** These two files load in 4 ms; the whole package takes 300. */
export function respPackage(): Package {
  if (loaded !== undefined) return loaded;
  const { Decoder } = loadPackage<typeof decoding>("@redis/client/dist/lib/RESP/decoder.js");
  const encoder = loadPackage<{ default: Package["encode"] }>("@redis/client/dist/lib/RESP/encoder.js");
  return (loaded = { Decoder, encode: encoder.default });
}

const typeCode = (prefix: string): number => prefix.charCodeAt(0);

/** Strings come as Buffers. Integers come as text, since the decoder's own arithmetic rounds badly above 2 ** 53. */
export const TYPE_MAPPING = {
  [typeCode("+")]: Buffer,
  [typeCode("$")]: Buffer,
  [typeCode(":")]: String,
} as TypeMapping;

const ASCII = /^[\0-\x7f]*$/;

/**
 * lua-resty-redis counts a command's words with `#{...}`. So does this, that a stray nil has the same effect: mostly it
 * cuts the command short, and Redis refuses it.
 */
function countArguments(args: readonly LuaValue[]): number {
  if (!args.includes(undefined)) return args.length;
  const words = LuaTable.fromList(["name", ...args]).array;
  return findBorder(words, spreadCapacity(args.length + 1)) - 1;
}

/** A command's words, as `tostring` gives them. */
export function commandWords(name: LuaValue, args: readonly LuaValue[]): Bytes[] {
  const count = countArguments(args);
  const words: Bytes[] = [];
  for (let index = -1; index < count; index++) {
    const value = index < 0 ? name : args[index];
    words.push(typeof value === "string" ? value : checkString(toStringValue(value), index + 2));
  }
  return words;
}

/** The package takes a string for UTF-8. */
export const packageArgument = (word: Bytes): Argument => (ASCII.test(word) ? word : bufferFromBytes(word));

export function encodeCommand(words: readonly Bytes[]): Bytes {
  let request = "";
  for (const part of respPackage().encode(words.map(packageArgument))) {
    request += typeof part === "string" ? part : bytesFromBuffer(part);
  }
  return request;
}

export class ErrorReply {
  constructor(readonly message: Bytes) {}
}

export type Reply = LuaKey | ErrorReply;

/** Inside a list, an error is `{false, message}`. */
export const listItem = (reply: Reply): LuaKey =>
  reply instanceof ErrorReply ? LuaTable.fromList([false, reply.message]) : reply;

/**
 * What the decoder gave, in lua-resty-redis's shapes. It reads errors as UTF-8 and so loses bytes: `errors` has their
 * exact texts, in order.
 */
export function toReply(decoded: unknown, errors: Bytes[]): Reply {
  if (typeof decoded === "string" || typeof decoded === "number") return Number(decoded);
  if (decoded instanceof Buffer) return bytesFromBuffer(decoded);
  if (Array.isArray(decoded)) return LuaTable.fromList(decoded.map((item) => listItem(toReply(item, errors))));
  return decoded === null ? NULL : new ErrorReply(errors.shift()!);
}
