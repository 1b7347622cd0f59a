// Values by network, where the narrowest that holds an address counts. A look-up takes one step for each length of prefix.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Subnet } from "../../config/network.js";

export interface NetworkTable {
  /** By `keyOf`. */
  readonly values: Map<string, Bytes>;
  /** Those in use, the longest first. */
  readonly prefixLengths: number[];
}

function keyOf({ bytes, bits }: Subnet): string {
  const masked = bytes.map((byte, index) => byte & (0xff00 >> Math.min(Math.max(bits - 8 * index, 0), 8)));
  return String.fromCharCode(bits, ...masked);
}

export function addNetwork({ values, prefixLengths }: NetworkTable, subnet: Subnet, value: Bytes): void {
  values.set(keyOf(subnet), value);
  if (prefixLengths.includes(subnet.bits)) return;
  prefixLengths.push(subnet.bits);
  prefixLengths.sort((one, other) => other - one);
}

export function deleteNetwork({ values }: NetworkTable, subnet: Subnet): void {
  values.delete(keyOf(subnet));
}

export function findNetwork({ values, prefixLengths }: NetworkTable, bytes: number[]): Bytes | undefined {
  for (const bits of prefixLengths) {
    const value = values.get(keyOf({ bytes, bits }));
    if (value !== undefined) return value;
  }
  return undefined;
}
