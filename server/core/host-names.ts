// Tables whose keys are host names, which may begin or end with a wildcard.

import type { Bytes } from "../../runtime/vm/index.js";
import { isHostPattern } from "../config/address.js";
import type { Reading } from "../config/reading.js";

/** Throws unless the key can join the table. `.a` stands for both `a` and `*.a`. */
export function checkHostName(key: Bytes, names: ReadonlyMap<Bytes, unknown>, reading: Reading): void {
  if (!isHostPattern(key) || key.includes("..")) throw reading.mistake(`invalid hostname or wildcard "${key}"`);
  const rivals = key[0] === "." ? [key.slice(1), `*${key}`] : [`.${key.replace(/^\*\./, "")}`];
  if (names.has(key) || (key !== "" && key !== "." && rivals.some((rival) => names.has(rival)))) {
    throw reading.mistake(`conflicting parameter "${key}"`);
  }
}
