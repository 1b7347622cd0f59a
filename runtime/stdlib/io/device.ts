import { closeSync, fstatSync } from "node:fs";
import type { Bytes, Results } from "../../vm/index.js";
import { systemError } from "../system-error.js";
import { readSome, writeAll } from "./descriptor.js";

export type Whence = "set" | "cur" | "end";

/** What is behind a Lua file, unbuffered. Each method throws Node's system errors. */
export interface Device {
  read(): Bytes;
  write(bytes: Bytes): void;
  seek(whence: Whence, offset: number): number;
  /** Returns what `file:close()` does. */
  close(): Results;
}

export class DescriptorDevice implements Device {
  /** Undefined where it is the file's end, after appending. */
  private position: number | undefined = 0;
  /** Node has no `lseek`: after the first seek, every transfer names its position. */
  private hasSought = false;

  constructor(
    private readonly descriptor: number,
    private readonly appends = false,
  ) {}

  read(): Bytes {
    const position = this.currentPosition();
    const bytes = readSome(this.descriptor, this.hasSought ? position : null);
    this.position = position + bytes.length;
    return bytes;
  }

  write(bytes: Bytes): void {
    writeAll(this.descriptor, bytes, this.hasSought && !this.appends ? this.position : null);
    this.position = this.appends ? undefined : this.position! + bytes.length;
  }

  seek(whence: Whence, offset: number): number {
    const status = fstatSync(this.descriptor);
    if (status.isFIFO() || status.isSocket()) throw systemError("ESPIPE");
    if (status.isCharacterDevice()) return 0;
    const position = offset + (whence === "set" ? 0 : whence === "end" ? status.size : this.currentPosition());
    if (position < 0 || !Number.isSafeInteger(position)) throw systemError("EINVAL");
    this.hasSought = true;
    return (this.position = position);
  }

  /** For a file opened only to append to. */
  startAtEnd(): void {
    this.position = undefined;
  }

  close(): Results {
    closeSync(this.descriptor);
    return true;
  }

  private currentPosition(): number {
    return this.position ?? fstatSync(this.descriptor).size;
  }
}

/** Standard output or error, which belongs to the host. */
export function outputDevice(write: (bytes: Bytes) => void): Device {
  const refuse = (code: "EBADF" | "ESPIPE") => () => {
    throw systemError(code);
  };
  return { write, read: refuse("EBADF"), seek: refuse("ESPIPE"), close: refuse("EBADF") };
}
