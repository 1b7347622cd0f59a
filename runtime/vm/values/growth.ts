// V8 ends the process when an array outgrows its maximum, or when a Map doubles beyond the heap's limit.

import { LuaError } from "../execution/lua-error.js";
import { state } from "../execution/state.js";

/** Node 20 cannot grow an array of much more than this by half. */
export const MAX_ARRAY_LENGTH = 2 ** 26;
const BYTES_PER_ITEM = 8;
/** A list asks for room whenever its length reaches a multiple of 2 to this power. `LuaTable.extend` relies on it. */
const LIST_STEP_BITS = 16;
/** A Map's maximum. */
const MAX_KEYS = 2 ** 24;
const FEW_KEYS = 2 ** 15;
/** A full Map makes one of twice its size, at 28 bytes for each entry. */
const DOUBLING_BYTES_PER_KEY = 56;

const tableIsFull = (): LuaError => new LuaError("not enough memory");

/** Call it before a list of this length grows. At some length V8 moves it, and has both copies for a moment. */
export function checkRoomForItem(length: number, added = 1): void {
  if ((length + added) >> LIST_STEP_BITS === length >> LIST_STEP_BITS) return;
  if (length + added >= MAX_ARRAY_LENGTH) throw tableIsFull();
  state.vm?.onLargeAllocation?.(length * BYTES_PER_ITEM, true);
}

/** `list.push(item)`, for a list whose length the input decides. */
export function append<Item>(list: Item[], item: Item): void {
  checkRoomForItem(list.length);
  list.push(item);
}

/** Call it before changing anything, so that a refusal leaves the table whole. */
export function checkRoomForKey(count: number): void {
  if (count < FEW_KEYS) return;
  if (count >= MAX_KEYS) throw tableIsFull();
  if ((count & (count - 1)) === 0) state.vm?.onLargeAllocation?.(count * DOUBLING_BYTES_PER_KEY, true);
}
