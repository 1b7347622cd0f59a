// How code that handles long strings and lists keeps the watchdog informed.
import type { Bytes } from "../values/bytes.js";
import { state, tick } from "./state.js";

/** Anything up to this long is covered by the fuel of the instruction that makes it. */
export const LARGE_STRING = 1024;
const LARGE_ALLOCATION = 1 << 20;
/** A cache that has seen a string this long is emptied when the request ends. */
const WORTH_RELEASING = 1 << 16;

/** Call it before building a string or an array of this many bytes; it raises "not enough memory" if they do not fit. */
export function reserveMemory(bytes: number, isExtension = false): void {
  if (bytes <= LARGE_STRING) return;
  if (bytes > LARGE_ALLOCATION || state.freeze !== undefined) state.vm?.onLargeAllocation?.(bytes, isExtension);
  // Smaller ones add up, and the watchdog must see the heap before they fill it.
  else tick(bytes >> 10);
}

/** Spends the fuel for a pass over the string, or a copy of it. It never throws: the next call or loop notices. */
export function chargeFor(text: Bytes): Bytes {
  if (text.length > LARGE_STRING) {
    state.fuel -= text.length >> 10;
    if (text.length >= WORTH_RELEASING) state.sawLongString = true;
  }
  return text;
}

/** A string that grows by small parts asks for room once in this many bytes. */
const RESERVE_EVERY = 4096;
const MAX_OPEN_LENGTHS = 8192;
/** How many recently joined strings of each length nothing has extended yet. A string has no other identity. */
const openCounts = new Map<number, number>();

function open(length: number): void {
  if (openCounts.size >= MAX_OPEN_LENGTHS) openCounts.clear();
  openCounts.set(length, (openCounts.get(length) ?? 0) + 1);
}

function claim(length: number): boolean {
  const count = openCounts.get(length);
  if (count === undefined) return false;
  if (count > 1) openCounts.set(length, count - 1);
  else openCounts.delete(length);
  return true;
}

const firstByte = new Uint8Array(1);

/** Reading a byte makes V8 copy a rope's parts into one string. */
export function flatten(text: Bytes): void {
  firstByte[0] = text.charCodeAt(0);
}

/** How many bytes of ropes a metered VM may read between two looks of the watchdog. */
const ROPE_BYTES_PER_TANK = 1 << 25;

/** Code may keep many long ropes, and any instruction may then take the memory of one. */
function watchRopes(length: number): void {
  const { vm } = state;
  vm.tank = Math.min(vm.tank, Math.ceil(ROPE_BYTES_PER_TANK / length));
  state.fuel = Math.min(state.fuel, vm.tank);
}

/**
 * Takes a string that `+` or `repeat` has made, and raises "not enough memory" if it does not fit. V8 keeps such a
 * string as a rope, and takes its memory only when it is read, where nothing can refuse it. So it is flattened here,
 * unless it extends a recent one whose length is `longestPart`: appending in a loop copies once for each doubling.
 */
export function admitString(text: Bytes, longestPart = 0): Bytes {
  const { length } = text;
  if (length <= LARGE_STRING) return text;
  const isAppending = Math.clz32(longestPart) === Math.clz32(length) && claim(longestPart);
  if (!isAppending || Math.floor(length / RESERVE_EVERY) !== Math.floor(longestPart / RESERVE_EVERY)) {
    reserveMemory(length, longestPart > length / 2);
  }
  if (!isAppending) flatten(text);
  else if (state.vm?.metered) watchRopes(length);
  open(length);
  return text;
}
