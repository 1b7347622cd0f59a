import { type Bytes, type LuaValue, toBytes } from "../../../vm/index.js";
import { commandWords } from "../codec.js";
import type { Command } from "./link.js";

const setOf = (list: string): ReadonlySet<Bytes> => new Set(list.split(" "));

/** They are for one node, or would change a connection that other requests share. */
const REFUSED = setOf(
  "config shutdown multi exec discard watch unwatch select auth hello reset quit client monitor readonly readwrite " +
    "asking sync psync wait waitaof subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe",
);

const BLOCKING = setOf("blpop brpop brpoplpush blmove blmpop bzpopmin bzpopmax bzmpop xread xreadgroup");

/** Their first argument is a script, a function or a timeout; then comes the number of keys, and the keys. */
const COUNTS_KEYS = setOf("eval evalsha eval_ro evalsha_ro fcall fcall_ro blmpop bzmpop");

export const mayBlock = (name: Bytes): boolean => BLOCKING.has(name);

function keyIndex(name: Bytes, args: readonly LuaValue[]): number {
  if (COUNTS_KEYS.has(name)) return toBytes(args[1]) === "0" ? Infinity : 2;
  if (name === "xread" || name === "xreadgroup")
    return args.findIndex((arg) => /^streams$/i.test(toBytes(arg) ?? "")) + 1;
  return 0;
}

/** `name` is in lower case. A string is the error for Lua. */
export function clusterCommand(name: Bytes, args: readonly LuaValue[]): Command | Bytes {
  if (REFUSED.has(name)) return "command not supported";
  if (name === "eval" || name === "evalsha") {
    if (typeof args[1] !== "number") return "Cannot execute eval without keys number";
    if (args[1] > 1) return "Cannot execute eval with more than one keys for redis cluster";
  }
  const words = commandWords(name, args);
  return { key: words.at(1 + keyIndex(name, args)), words };
}
