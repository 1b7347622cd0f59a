// What Node does not offer of a socket: its descriptor, and the options that only C can set.

import type { Socket } from "node:net";
import { ADDRESS, type NativeProcess, nativeProcess } from "../../../stdlib/ffi/native/process.js";
import { describeSystemError } from "../../../stdlib/system-error.js";
import type { Bytes } from "../../../vm/index.js";

/** `_handle` is not public. There is no descriptor once the socket has closed, or on Windows. */
export function descriptorOf(socket: Socket): number | undefined {
  const descriptor = (socket as { _handle?: { fd?: number } | null })._handle?.fd;
  return descriptor !== undefined && descriptor >= 0 ? descriptor : undefined;
}

/** Linux's level and number of an option. */
export type OptionId = readonly [level: number, name: number];

/** Integer options through `getsockopt` and `setsockopt`. A string is the system's error. */
class SystemOptions {
  /** The value, and then its size. */
  private readonly cell = Buffer.alloc(8);
  private readonly address: number;
  private readonly getsockopt;
  private readonly setsockopt;

  constructor(private readonly native: NativeProcess) {
    this.address = native.addressOf(this.cell);
    this.getsockopt = native.function("getsockopt", "int", ["int", "int", "int", ADDRESS, ADDRESS])!;
    this.setsockopt = native.function("setsockopt", "int", ["int", "int", "int", ADDRESS, "uint32_t"])!;
  }

  get(descriptor: number, id: OptionId): number | Bytes {
    this.cell.writeInt32LE(4, 4);
    const status = this.getsockopt(descriptor, ...id, this.address, this.address + 4);
    return status === 0 ? this.cell.readInt32LE(0) : this.lastError();
  }

  set(descriptor: number, id: OptionId, value: number): true | Bytes {
    this.cell.writeInt32LE(value | 0, 0);
    return this.setsockopt(descriptor, ...id, this.address, 4) === 0 || this.lastError();
  }

  private lastError(): Bytes {
    const errno = -this.native.koffi.errno();
    const code = process.getBuiltinModule("node:util").getSystemErrorName(errno);
    return describeSystemError(Object.assign(new Error(code), { code, errno }));
  }
}

let loaded: SystemOptions | undefined;

/** Or the reason why there are none. */
export function systemOptions(mayCallC: boolean): SystemOptions | Bytes {
  if (process.platform !== "linux") return "it works only on Linux";
  if (!mayCallC) return "it needs a call into C, and those are turned off";
  const native = nativeProcess();
  return typeof native === "string" ? native : (loaded ??= new SystemOptions(native));
}
