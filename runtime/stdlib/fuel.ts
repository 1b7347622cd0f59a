import { tick } from "../vm/index.js";

/** Charges for a pass over this many bytes or items, so that a loop of long passes soon meets the watchdog. */
export function spend(items: number): void {
  if (items >= 32) tick(items >> 5);
}
