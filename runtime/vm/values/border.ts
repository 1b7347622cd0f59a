// `#` of a list with holes. Lua leaves it open, but programs depend on what LuaJIT answers, as in `unpack { f() }`.
import type { LuaValue } from "./value.js";

/** The capacity of a LuaJIT array part that has grown to hold this many items. */
export const grownCapacity = (count: number): number => (count <= 2 ? 2 : 2 ** (32 - Math.clz32(count - 1)));

/** Whether LuaJIT would keep this many items, the last of them at `last`, in an array part. */
export const isDenseEnough = (count: number, last: number): boolean => 4 * count > grownCapacity(last);

/** LuaJIT reconsiders the array part when a key finds the hash part full. Its sizes are 0, 2, 4, 8 and so on. */
export const fillsHashPart = (count: number): boolean => count !== 1 && (count & (count - 1)) === 0;

/** For each power of two, how many keys come up to it from the one before, and the highest of them. */
const keyCounts = new Int32Array(32);
const highestKeys = new Int32Array(32);

/** The highest key of a hash part that LuaJIT would move to the array part `items`, or 0. */
export function lastDenseKey(
  items: readonly LuaValue[],
  keys: readonly LuaValue[],
  values: readonly LuaValue[],
): number {
  let powers = 0;
  for (let slot = 0; slot < values.length; slot++) {
    const key = keys[slot];
    if (typeof key !== "number" || (key | 0) !== key || key < 0 || values[slot] === undefined) continue;
    const power = key <= 2 ? 1 : 32 - Math.clz32(key - 1);
    for (; powers <= power; powers++) keyCounts[powers] = highestKeys[powers] = 0;
    keyCounts[power]++;
    if (key > highestKeys[power]) highestKeys[power] = key;
  }
  let last = 0;
  for (let power = 1, count = countItems(items); power < powers; power++) {
    count += keyCounts[power];
    if (keyCounts[power] > 0 && isDenseEnough(count, highestKeys[power])) last = highestKeys[power];
  }
  return last;
}

export function countItems(items: readonly LuaValue[]): number {
  let count = 0;
  for (const item of items) if (item !== undefined) count++;
  return count;
}

/** The capacity of one that a constructor ending in a call or `...` has filled. */
export const spreadCapacity = (count: number): number => (count <= 2 ? 2 : count + 1);

/** The whole capacity if its last slot is in use, and else whichever border a binary search meets. */
export function findBorder(items: readonly LuaValue[], capacity: number): number {
  if (capacity === items.length) return capacity;
  let present = 0;
  for (let absent = capacity; absent - present > 1;) {
    const middle = (present + absent) >>> 1;
    if (middle <= items.length && items[middle - 1] !== undefined) present = middle;
    else absent = middle;
  }
  return present;
}
