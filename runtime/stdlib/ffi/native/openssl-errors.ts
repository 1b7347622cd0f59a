// Node uses the same OpenSSL as Lua's libraries, and one error left in its queue breaks a healthy TLS connection. So
// the errors are taken out after every call into C, and put back only for a function that reads them.
import type { RawFunction } from "./koffi.js";
import { ADDRESS, type NativeProcess } from "./process.js";

interface QueuedError {
  readonly code: number;
  /** With their zero bytes, as OpenSSL takes them back. */
  readonly file: Buffer;
  readonly func: Buffer;
  readonly data: Buffer | undefined;
  readonly line: number;
}

/** OpenSSL's own queue forgets the oldest beyond this. */
const CAPACITY = 15;
const HAS_TEXT = 2;
const SYSTEM_FLAG = 2 ** 31;
const SYSTEM_LIBRARY = 2;
const REASON_BITS = 23;

const FUNCTIONS = {
  ERR_peek_error: ["unsigned long", []],
  ERR_get_error_all: ["unsigned long", [ADDRESS, ADDRESS, ADDRESS, ADDRESS, ADDRESS]],
  ERR_new: ["void", []],
  ERR_set_debug: ["void", ["void *", "int", "void *"]],
  ERR_set_error: ["void", ["int", "int", "str", "..."]],
} as const;

export const readsErrorQueue = (symbol: string): boolean => symbol.startsWith("ERR_") || symbol === "SSL_get_error";

export class OpenSslErrors {
  private held: QueuedError[] = [];
  private readonly results = new BigInt64Array(new ArrayBuffer(5 * 8));
  private readonly resultAddresses: number[];

  private constructor(
    private readonly native: NativeProcess,
    private readonly openssl: Record<keyof typeof FUNCTIONS, RawFunction>,
  ) {
    const first = native.addressOf(Buffer.from(this.results.buffer));
    this.resultAddresses = Array.from(this.results, (_, index) => first + 8 * index);
  }

  /** None if the executable does not share its OpenSSL. */
  static of(native: NativeProcess): OpenSslErrors | undefined {
    const bound = Object.entries(FUNCTIONS).map(([name, [result, list]]) => [
      name,
      native.function(name, result, list),
    ]);
    return bound.every(([, found]) => found) ? new OpenSslErrors(native, Object.fromEntries(bound)) : undefined;
  }

  takeOut(): void {
    while (this.openssl.ERR_peek_error() !== 0) {
      const code = this.openssl.ERR_get_error_all(...this.resultAddresses) as number;
      const [file, line, func, data, flags] = this.results;
      const text = Number(flags) & HAS_TEXT ? this.copy(data) : undefined;
      this.held.push({ code, file: this.copy(file), line: Number(line), func: this.copy(func), data: text });
      if (this.held.length > CAPACITY) this.held.shift();
    }
  }

  putBack(): void {
    const { openssl } = this;
    for (const { code, file, line, func, data } of this.held.splice(0)) {
      const isSystem = code >= SYSTEM_FLAG;
      const library = isSystem ? SYSTEM_LIBRARY : code >>> REASON_BITS;
      const reason = code % (isSystem ? SYSTEM_FLAG : 2 ** REASON_BITS);
      openssl.ERR_new();
      openssl.ERR_set_debug(file, line, func);
      if (data === undefined) openssl.ERR_set_error(library, reason, undefined);
      else openssl.ERR_set_error(library, reason, "%s", "void *", data);
    }
  }

  private copy(address: bigint): Buffer {
    const { native } = this;
    const bytes = Buffer.allocUnsafe(native.stringLength(address) + 1);
    native.move(native.addressOf(bytes), address, bytes.length);
    return bytes;
  }
}
