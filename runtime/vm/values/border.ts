// `#` of a list with holes. Lua leaves it open, but programs depend on what LuaJIT answers, as in `unpack { f() }`.
import type { LuaValue } from "./value.js";

/** The capacity of a LuaJIT array part that has grown to hold this many items. */
export const grownCapacity = (count: number): number => (count <= 2 ? 2 : 2 ** (32 - Math.clz32(count - 1)));

/** Whether LuaJIT would keep this many items, the last of them at `last`, in an array part. */
export const isDenseEnough = (count: number, last: number): boolean => 4 * count > grownCapacity(last);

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
