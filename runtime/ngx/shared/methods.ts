import {
  type Bytes,
  checkInteger,
  checkNumber,
  checkString,
  checkTable,
  isTruthy,
  luaError,
  LuaTable,
  type LuaValue,
  NONE,
  type Results,
  tick,
  toNumber,
  typeName,
  Userdata,
} from "../../vm/index.js";
import { stringOf } from "../arguments.js";
import { type Entry, ngxFunction } from "../declare.js";
import { Dictionary, type StoreMode } from "../../shared/dictionary.js";
import type { End } from "../../shared/entries.js";
import { NEXT, PREVIOUS } from "../../shared/ring.js";

const MAX_KEY_LENGTH = 65535;
const DEFAULT_MAX_KEYS = 1024;

type Method = (runtime: unknown, ...args: LuaValue[]) => Results;

/** `syntax` is `results = dict:name(arguments)`. */
const method = (syntax: string, summary: string, body: Method): Entry =>
  ngxFunction({ path: /dict:\w+/.exec(syntax)![0], syntax, summary }, body);

function dictionaryOf(self: LuaValue): Dictionary {
  const handle = self instanceof LuaTable ? self.get(1) : undefined;
  if (handle instanceof Userdata && handle.data instanceof Dictionary) return handle.data;
  throw luaError('bad "zone" argument');
}

/** The key as a string, or else what the method returns. */
function keyOf(value: LuaValue): Bytes | readonly LuaValue[] {
  if (value === undefined) return [undefined, "nil key"];
  const key = stringOf(value);
  if (key === "") return [undefined, "empty key"];
  return key.length > MAX_KEY_LENGTH ? [undefined, "key too long"] : key;
}

const keyed =
  (body: (dictionary: Dictionary, key: Bytes, first: LuaValue, second: LuaValue, third: LuaValue) => Results): Method =>
  (_, self, keyArgument, first, second, third) => {
    const dictionary = dictionaryOf(self);
    const key = keyOf(keyArgument);
    return typeof key === "string" ? body(dictionary, key, first, second, third) : key;
  };

const storing = (mode: StoreMode): Method =>
  keyed((dictionary, key, value, exptime, flags) => {
    const seconds = isTruthy(exptime) ? checkNumber(exptime, 4) : 0;
    if (seconds < 0) throw luaError('bad "exptime" argument');
    if (typeof value === "object") return [undefined, "bad value type"];
    if (typeof value === "string") tick(value.length >> 8);
    return dictionary.store(key, value, seconds * 1000, isTruthy(flags) ? checkInteger(flags, 5) : 0, mode);
  });

function namedNumber(name: string, value: LuaValue): number {
  const number = toNumber(value);
  if (number === undefined) throw luaError(`bad ${name} arg: number expected, got ${typeName(value)}`);
  return number;
}

const increment = keyed((dictionary, key, step, init, initTtl) => {
  const initial = isTruthy(init) ? namedNumber("init", init) : undefined;
  const seconds = initTtl === undefined ? 0 : namedNumber("init_ttl", initTtl);
  if (seconds < 0) throw luaError('bad "init_ttl" argument');
  if (initTtl !== undefined && initial === undefined) throw luaError('must provide "init" when providing "init_ttl"');
  const amount = toNumber(step);
  if (amount === undefined) throw luaError("cannot convert 'nil' to 'double'");
  return dictionary.increment(key, amount, initial, seconds * 1000);
});

const expire = keyed((dictionary, key, exptime) => dictionary.expire(key, checkNumber(exptime, 3) * 1000));

/** The list methods count their arguments, and take only a string or a number as the key. */
function listMethod(
  argumentCount: number,
  body: (dictionary: Dictionary, key: Bytes, value: LuaValue) => Results,
): Method {
  return (_, ...args) => {
    if (args.length !== argumentCount)
      throw luaError(`expecting ${argumentCount} arguments, but only seen ${args.length}`);
    const dictionary = dictionaryOf(args[0]);
    const key = keyOf(args[1] === undefined ? undefined : checkString(args[1], 2));
    return typeof key === "string" ? body(dictionary, key, args[2]) : key;
  };
}

const pushing = (end: End): Method =>
  listMethod(3, (dictionary, key, value) =>
    typeof value === "string" || typeof value === "number"
      ? dictionary.push(key, end, value)
      : [undefined, "bad value type"],
  );

const popping = (end: End): Method => listMethod(2, (dictionary, key) => dictionary.pop(key, end));

/** A method that may visit every entry, and is charged to the CPU limit accordingly. */
const scanning =
  (defaultMax: number, body: (dictionary: Dictionary, max: number) => Results): Method =>
  (_, ...args) => {
    if (args.length !== 1 && args.length !== 2) throw luaError(`expecting 1 or 2 argument(s), but saw ${args.length}`);
    const dictionary = dictionaryOf(checkTable(args[0], 1));
    tick(dictionary.capacity >>> 10);
    return body(dictionary, args.length === 2 ? checkInteger(args[1], 2) : defaultMax);
  };

const NO_EVICTION: StoreMode = { evicts: false };

const STORE_ARGUMENTS = "(key, value, exptime?, flags?)";

export const dictionaryMethods: readonly Entry[] = [
  method(
    "value, flags = dict:get(key)",
    "The key's value; nil if it is absent or has expired.",
    keyed((dictionary, key) => dictionary.get(key, false)),
  ),
  method(
    "value, flags, stale = dict:get_stale(key)",
    "The key's value, even if it has expired.",
    keyed((dictionary, key) => dictionary.get(key, true)),
  ),
  method(
    `ok, err, forcible = dict:set${STORE_ARGUMENTS}`,
    "Stores a value, evicting others if need be.",
    storing({ evicts: true }),
  ),
  method(`ok, err = dict:safe_set${STORE_ARGUMENTS}`, "Stores a value without evicting.", storing(NO_EVICTION)),
  method(
    `ok, err, forcible = dict:add${STORE_ARGUMENTS}`,
    "Like `set`, if the key is absent.",
    storing({ onlyIf: "absent", evicts: true }),
  ),
  method(
    `ok, err = dict:safe_add${STORE_ARGUMENTS}`,
    "Like `safe_set`, if the key is absent.",
    storing({ onlyIf: "absent", evicts: false }),
  ),
  method(
    `ok, err, forcible = dict:replace${STORE_ARGUMENTS}`,
    "Like `set`, if the key is present.",
    storing({ onlyIf: "present", evicts: true }),
  ),
  method(
    "dict:delete(key)",
    "Removes a key.",
    keyed((dictionary, key) => dictionary.store(key, undefined, 0, 0, NO_EVICTION)),
  ),
  method("value, err, forcible = dict:incr(key, step, init?, init_ttl?)", "Adds to a number, atomically.", increment),
  method("length, err = dict:lpush(key, value)", "Adds to the front of a list.", pushing(NEXT)),
  method("length, err = dict:rpush(key, value)", "Adds to the back of a list.", pushing(PREVIOUS)),
  method("value, err = dict:lpop(key)", "Takes from the front of a list.", popping(NEXT)),
  method("value, err = dict:rpop(key)", "Takes from the back of a list.", popping(PREVIOUS)),
  method(
    "length, err = dict:llen(key)",
    "A list's length.",
    listMethod(2, (dictionary, key) => dictionary.listLength(key)),
  ),
  method(
    "seconds, err = dict:ttl(key)",
    "The time until a key expires; 0 if it never does.",
    keyed((dictionary, key) => dictionary.ttl(key)),
  ),
  method("ok, err = dict:expire(key, exptime)", "Changes when a key expires.", (runtime, self, key, exptime) => {
    dictionaryOf(self);
    if (!isTruthy(exptime)) throw luaError('bad "exptime" argument');
    return expire(runtime, self, key, exptime);
  }),
  method("dict:flush_all()", "Makes every key expire.", (_, self) => {
    const dictionary = dictionaryOf(self);
    tick(dictionary.capacity >>> 10);
    dictionary.flushAll();
    return NONE;
  }),
  method(
    "count = dict:flush_expired(max_count?)",
    "Frees the memory of expired keys.",
    scanning(0, (dictionary, max) => dictionary.flushExpired(max)),
  ),
  method(
    "keys = dict:get_keys(max_count?)",
    "Up to 1024 keys unless told otherwise; 0 for all.",
    scanning(DEFAULT_MAX_KEYS, (dictionary, max) => LuaTable.fromList(dictionary.keys(max))),
  ),
  method("bytes = dict:capacity()", "The declared size.", (_, self) => dictionaryOf(self).capacity),
  method("bytes = dict:free_space()", "The size of the pages that are wholly free.", (_, self) =>
    dictionaryOf(self).freeSpace(),
  ),
];
