// Descriptors for logs. Those of pipes do not block, so that a reader that has stopped cannot stop the writer.

import { constants, fstatSync, openSync, type BigIntStats, statSync } from "node:fs";
import { bufferFromBytes, type Bytes } from "../../../vm/index.js";
import { isSystemError } from "../../system-error.js";

export type StandardStream = 1 | 2;

/** A path, or the descriptor of standard output or error. */
export type LogTarget = Bytes | StandardStream;

const WITHOUT_BLOCKING = constants.O_WRONLY | constants.O_NONBLOCK;

/** Names a pipe or a socket, the same by whichever path it is reached. Any other file has none. */
export function pipeIdOf(target: LogTarget): string | undefined {
  let status: BigIntStats;
  try {
    const options = { bigint: true } as const;
    status = typeof target === "number" ? fstatSync(target, options) : statSync(bufferFromBytes(target), options);
  } catch {
    // Opening it says what is wrong.
    return undefined;
  }
  return status.isFIFO() || status.isSocket() ? `${status.dev}:${status.ino}` : undefined;
}

/** Undefined while it has no reader. */
export function openNamedPipe(path: Bytes): number | undefined {
  const name = bufferFromBytes(path);
  try {
    return openSync(name, WITHOUT_BLOCKING);
  } catch (error) {
    if (isSystemError(error) && error.code === "ENXIO" && statSync(name).isFIFO()) return undefined;
    throw error;
  }
}

export function openStandardPipe(stream: StandardStream): number {
  try {
    // A descriptor of our own: any child process that inherits the standard one makes that block again.
    return openSync(`/proc/self/fd/${stream}`, WITHOUT_BLOCKING);
  } catch {
    // A socket cannot be opened by name. Node stops it from blocking when it first makes a stream for it.
    void (stream === 1 ? process.stdout : process.stderr);
    return stream;
  }
}
