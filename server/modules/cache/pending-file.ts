import { closeSync, fchmodSync, futimesSync, mkdirSync, openSync, renameSync, unlinkSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Request } from "../../../runtime/request/request.js";
import { isSystemError } from "../../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import { describeErrno, withPath } from "../../core/files.js";

/** What takes a copy of an answer's body as it passes. */
export interface Recorder {
  /** False once it has failed, which costs the request nothing else. */
  readonly isRecording: boolean;
  write(data: Bytes): void;
  /** The body is complete. */
  finish(): void;
  /** It does nothing after `finish`. */
  discard(): void;
}

/** A file that gets its name only once it is whole, so that nobody sees a part of it. A failure is logged, and ends it. */
export class PendingFile {
  isOpen = true;
  private descriptor: number | undefined = undefined;
  private readonly temporary: Bytes;

  /** It is written in `folder`, which must be on the same file system as `path`. */
  constructor(
    private readonly request: Request,
    private readonly path: Bytes,
    folder: Bytes,
    private readonly mode = 0o600,
  ) {
    this.temporary = `${folder}/.${process.getBuiltinModule("node:crypto").randomUUID()}`;
    this.attempt(() => {
      this.descriptor = this.inFolder(this.temporary, (name) => openSync(name, "wx", mode));
      if (mode !== 0o600) fchmodSync(this.descriptor, mode);
    });
  }

  write(data: Buffer, position: number): void {
    this.attempt(() => {
      // A disk that fills up takes a part first, and fails at the next call.
      for (let at = 0; at < data.length;) at += writeSync(this.descriptor!, data, at, data.length - at, position + at);
    });
  }

  /** `modified` is in seconds since 1970. True if the file is in its place. */
  publish(modified?: number): boolean {
    this.attempt(() => {
      if (modified !== undefined) futimesSync(this.descriptor!, modified, modified);
      this.inFolder(this.path, (name) => renameSync(bufferFromBytes(this.temporary), name));
    });
    const isPublished = this.isOpen;
    this.close();
    return isPublished;
  }

  discard(): void {
    if (this.descriptor !== undefined) withPath(this.temporary, (name) => unlinkSync(name));
    this.close();
  }

  private close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    this.isOpen = false;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  private attempt(step: () => void): void {
    try {
      if (this.isOpen) step();
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.request.log(LogLevel.Crit, `cannot write "${this.path}" ${describeErrno(error)}`);
      this.discard();
    }
  }

  /** Makes the folders that are missing. Whoever may read the file may enter them. */
  private inFolder<Result>(path: Bytes, call: (name: Buffer) => Result): Result {
    let result = withPath(path, call);
    if (result instanceof Error && result.code === "ENOENT") {
      const mode = this.mode | ((this.mode & 0o444) >> 2);
      withPath(dirname(path), (name) => mkdirSync(name, { recursive: true, mode }));
      result = withPath(path, call);
    }
    if (result instanceof Error) throw result;
    return result;
  }
}
