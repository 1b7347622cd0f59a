import type { KeySpec } from "@redis/client/dist/lib/commands/generic-transformers.js";
import type { LuaValue } from "../../../vm/index.js";
import type { Words } from "./node-socket.js";
import { itemsOf } from "./topology.js";

// Redis's key specifications: where a command's keys begin, and how to find them from there.

export type { KeySpec };

export const UNKNOWN_KEYS: KeySpec = { beginSearch: { type: "unknown" }, findKeys: { type: "unknown" } };

/** `lastKey` counts from the first key, or if negative from the end of the command. */
export const keysAt = (index: number, lastKey = 0, keyStep = 1): KeySpec => ({
  beginSearch: { type: "index", index },
  findKeys: { type: "range", lastKey, keyStep, limit: 0 },
});

/** RESP2 sends a map as a list of names and values. */
function field(map: LuaValue, name: string): LuaValue {
  const items = itemsOf(map);
  return items.find((_item, index) => index % 2 === 1 && items[index - 1] === name);
}

function readBeginning(part: LuaValue): KeySpec["beginSearch"] {
  const [type, spec] = [field(part, "type"), field(part, "spec")];
  if (type === "index") return { type: "index", index: Number(field(spec, "index")) };
  if (type !== "keyword") return { type: "unknown" };
  return { type: "keyword", keyword: String(field(spec, "keyword")), startFrom: Number(field(spec, "startfrom")) };
}

function readFinding(part: LuaValue): KeySpec["findKeys"] {
  const type = field(part, "type");
  const number = (name: string): number => Number(field(field(part, "spec"), name));
  const keyStep = number("keystep");
  if (type === "range") return { type: "range", keyStep, lastKey: number("lastkey"), limit: number("limit") };
  if (type !== "keynum") return { type: "unknown" };
  return { type: "keynum", keyStep, keyNumIdx: number("keynumidx"), firstKey: number("firstkey") };
}

/** One specification of the reply to COMMAND. */
export const readKeySpec = (spec: LuaValue): KeySpec => ({
  beginSearch: readBeginning(field(spec, "begin_search")),
  findKeys: readFinding(field(spec, "find_keys")),
});

export const isKnown = ({ beginSearch, findKeys }: KeySpec): boolean =>
  beginSearch.type !== "unknown" && findKeys.type !== "unknown";

function beginning(search: KeySpec["beginSearch"], words: Words): number | undefined {
  if (search.type !== "keyword") return search.type === "index" ? search.index : undefined;
  const { keyword, startFrom } = search;
  const step = startFrom < 0 ? -1 : 1;
  for (let at = startFrom < 0 ? words.length + startFrom : startFrom; at > 0 && at < words.length; at += step) {
    if (words[at].length === keyword.length && words[at].toUpperCase() === keyword.toUpperCase()) return at + 1;
  }
  return undefined;
}

/** The indexes of the words that are keys. */
export function keyPositions({ beginSearch, findKeys }: KeySpec, words: Words): number[] {
  let first = beginning(beginSearch, words);
  if (first === undefined || findKeys.type === "unknown") return [];
  let last: number;
  if (findKeys.type === "keynum") {
    const count = Number(words[first + findKeys.keyNumIdx]);
    first += findKeys.firstKey;
    last = first + (count - 1) * findKeys.keyStep;
  } else if (findKeys.lastKey >= 0) last = first + findKeys.lastKey;
  else last = first + Math.floor((words.length - first) / (findKeys.limit || 1)) + findKeys.lastKey;
  const positions: number[] = [];
  for (let at = first; at <= last && at < words.length; at += Math.max(1, findKeys.keyStep)) positions.push(at);
  return positions;
}
