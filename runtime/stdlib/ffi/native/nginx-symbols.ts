// The string functions of nginx's own that libraries call through `ffi.C`.
import { bufferFromBytes, type Bytes } from "../../../vm/index.js";
import type { Int } from "../memory/int64.js";
import type { RawValue } from "./koffi.js";
import { ADDRESS, type NativeProcess } from "./process.js";

const NGX_ERROR = -1;
const MAX_INTEGER = 2n ** 63n - 1n;

function read(native: NativeProcess, address: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  if (length > 0) native.move(native.addressOf(bytes), address, length);
  return bytes;
}

function write(native: NativeProcess, address: number, text: Bytes): number {
  const bytes = bufferFromBytes(text);
  if (text !== "") native.move(address, native.addressOf(bytes), bytes.length);
  return address + bytes.length;
}

const integerParser = (digits: RegExp, prefix: string) => (native: NativeProcess, address: number, length: number) => {
  const text = read(native, address, length).toString("latin1");
  return digits.test(text) && BigInt(prefix + text) <= MAX_INTEGER ? BigInt(prefix + text) : NGX_ERROR;
};

const FUNCTIONS = new Map<string, (native: NativeProcess, ...args: number[]) => Int>([
  ["ngx_atoi", integerParser(/^\d+$/, "")],
  ["ngx_hextoi", integerParser(/^[\da-f]+$/i, "0x")],
  ["ngx_hex_dump", (native, to, from, length) => write(native, to, read(native, from, length).toString("hex"))],
]);

export const isSuppliedNginxSymbol = (name: string): boolean => FUNCTIONS.has(name);

const addresses = new Map<string, Int>();

export function nginxSymbol(native: NativeProcess, name: string): Int | undefined {
  const run = FUNCTIONS.get(name);
  if (run !== undefined && !addresses.has(name)) {
    const callback = (...args: RawValue[]) => run(native, ...(args as number[]));
    addresses.set(
      name,
      native.register(callback, { result: ADDRESS, parameters: Array(run.length - 1).fill(ADDRESS) }),
    );
  }
  return addresses.get(name);
}
