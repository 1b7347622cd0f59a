import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Request, Resource } from "../../../runtime/request/request.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { SystemError } from "../../../runtime/stdlib/system-error.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { describeErrno, isMissing, withPath } from "../../core/files.js";
import { checksum, decodeHead, encodeHead, headLength, type StoredHead, type Validity } from "./format.js";

/** A file that is smaller takes one read, and is checked whole each time. */
const READ_SIZE = 64 * 1024;

let readBuffer: Buffer | undefined;

function read(descriptor: number, position: number): Buffer {
  readBuffer ??= Buffer.allocUnsafeSlow(READ_SIZE);
  return readBuffer.subarray(0, readSync(descriptor, readBuffer, 0, READ_SIZE, position));
}

/** An answer in a cache file. It stays readable until the request ends, whatever becomes of the file's name. */
export interface Entry extends Resource {
  readonly path: Bytes;
  readonly head: StoredHead;
  readonly bodyStart: number;
  /** A small body itself, or the descriptor of the file that holds a large one. */
  readonly body: Bytes | number;
}

/** Undefined if the file is missing, or is no whole answer for that key. Only a missing one is not logged. */
export function openEntry(request: Request, path: Bytes, key: Bytes): Entry | undefined {
  // Opening a FIFO would otherwise wait for a writer.
  const descriptor = withPath(path, (name) => openSync(name, constants.O_RDONLY | constants.O_NONBLOCK));
  if (descriptor instanceof Error) {
    if (!isMissing(descriptor)) request.log(LogLevel.Crit, `open() "${path}" failed ${describeErrno(descriptor)}`);
    return undefined;
  }
  const entry = attempt(() => readEntry(path, descriptor, key));
  if (typeof entry !== "string" && entry.body === descriptor) request.hold(entry);
  else closeSync(descriptor);
  return typeof entry === "string" ? reportUnusable(request, path, entry) : entry;
}

export function reportUnusable(request: Request, path: Bytes, why: string): undefined {
  request.log(LogLevel.Warn, `cache file "${path}" ${why}, and counts as missing`);
}

function attempt<Result>(reading: () => Result): Result | string {
  try {
    return reading();
  } catch (error) {
    return `cannot be read ${describeErrno(error as SystemError)}`;
  }
}

export const DAMAGED = "is damaged";

/** Or what is wrong with it. */
function readEntry(path: Bytes, descriptor: number, key: Bytes): Entry | string {
  let start = read(descriptor, 0);
  const isWhole = start.length < READ_SIZE;
  const size = isWhole ? start.length : fstatSync(descriptor).size;
  const bodyStart = headLength(start);
  if (bodyStart === undefined) return "is of another format";
  if (bodyStart > size) return DAMAGED;
  if (bodyStart > start.length) readSync(descriptor, (start = Buffer.alloc(bodyStart)), 0, bodyStart, 0);
  const head = decodeHead(start.subarray(0, bodyStart));
  if (!head || bodyStart + head.bodyLength !== size) return DAMAGED;
  if (head.key !== key) return "is for another key";
  if (!isWhole) return { path, head, bodyStart, body: descriptor, release: () => closeSync(descriptor) };
  const body = start.subarray(bodyStart);
  if (checksum(body) !== head.bodyChecksum) return DAMAGED;
  return { path, head, bodyStart, body: bytesFromBuffer(body), release() {} };
}

export function closeEntry(request: Request, entry: Entry): void {
  request.letGo(entry);
  entry.release();
}

/** Compares a large body with its checksum, a piece at each turn of the event loop. */
export function checkBody({ head, bodyStart, body }: Entry, done: (isSound: boolean) => void): Cancel {
  let position = bodyStart;
  let sum = 0;
  const step = () => {
    const piece = attempt(() => read(body as number, position));
    if (typeof piece === "string") return done(false);
    if (piece.length === 0) return done(sum === head.bodyChecksum);
    position += piece.length;
    sum = checksum(piece, sum);
    next = setImmediate(step);
  };
  let next = setImmediate(step);
  return () => clearImmediate(next);
}

/** Gives the file a new validity, unless another answer has taken its place. A reader who meets the write has a miss. */
export function renewEntry(request: Request, { path, head }: Entry, validity: Validity): void {
  const failure = withPath(path, (name) => {
    const descriptor = openSync(name, "r+");
    try {
      const old = encodeHead(head);
      const present = Buffer.alloc(old.length);
      readSync(descriptor, present, 0, present.length, 0);
      if (present.equals(old)) writeSync(descriptor, encodeHead({ ...head, validity }), 0, old.length, 0);
    } finally {
      closeSync(descriptor);
    }
  });
  if (failure && !isMissing(failure)) request.log(LogLevel.Crit, `cannot update "${path}" ${describeErrno(failure)}`);
}
