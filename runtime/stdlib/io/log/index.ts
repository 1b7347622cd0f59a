// Writes log lines to files, pipes and the standard streams. No failure to write reaches the caller.

import { closeSync, openSync, writeSync } from "node:fs";
import { bufferFromBytes, type Bytes } from "../../../vm/index.js";
import { describeSystemError, isSystemError } from "../../system-error.js";
import { wouldBlock, writeAll } from "../descriptor.js";
import { type LogTarget, openNamedPipe, openStandardPipe, pipeIdOf, type StandardStream } from "./open.js";
import { ATOMIC_WRITE, LogQueue, type Pipe } from "./queue.js";

export type { LogTarget } from "./open.js";
export { flushLogQueues, waitingQueueCount } from "./queue.js";

export interface LogOutput {
  write(line: Bytes): void;
  /** Lines that are waiting are still written. */
  close(): void;
}

/** Takes the lines that a pipe has no room for to another thread's queue. */
export interface LogRelay {
  /** Whether no line is waiting, so that a new one may go straight to its pipe. */
  isIdle(): boolean;
  send(target: LogTarget, line: Bytes): void;
}

let relay: LogRelay | undefined;
let usesQueues = true;
const standardOutputs = new Map<StandardStream, LogOutput>();
const pipes = new Map<string, PipeOutput>();

export function relayLogs(to: LogRelay): void {
  relay = to;
}

/** For a script, which has nothing else to do: logs opened from now on wait for their readers, however long. */
export function disableLogQueues(): void {
  usesQueues = false;
}

/** Throws Node's error when a path cannot be opened. */
export function openLog(target: LogTarget): LogOutput {
  if (typeof target === "number") return standardOutput(target);
  const id = pipeIdOf(target);
  if (id !== undefined) {
    const stream = ([2, 1] as const).find((candidate) => pipeIdOf(candidate) === id);
    if (stream) return standardOutput(stream);
    if (usesQueues) return openPipe(id, target);
  }
  return new FileOutput(target, openSync(bufferFromBytes(target), "a"));
}

export function logToStandardError(line: Bytes): void {
  standardOutput(2).write(line);
}

function standardOutput(stream: StandardStream): LogOutput {
  let output = standardOutputs.get(stream);
  if (!output) {
    const id = usesQueues ? pipeIdOf(stream) : undefined;
    const opened = id === undefined ? new FileOutput(stream, stream) : openPipe(id, stream);
    output = { write: (line) => opened.write(line), close() {} };
    standardOutputs.set(stream, output);
  }
  return output;
}

/** One pipe has one queue, which keeps the lines whole and in order. */
function openPipe(id: string, target: LogTarget): PipeOutput {
  const pipe = pipes.get(id) ?? new PipeOutput(id, target);
  pipes.set(id, pipe);
  pipe.users++;
  return pipe;
}

abstract class Output {
  private hasFailed = false;
  private isInFallback = false;

  constructor(protected readonly target: LogTarget) {}

  protected get name(): Bytes {
    if (typeof this.target === "string") return `"${this.target}"`;
    return this.target === 1 ? "standard output" : "standard error";
  }

  /** What cannot be written goes to standard error, unless that is this very pipe or file. */
  onError(error: unknown, lines: Bytes): void {
    if (this.target === 2 || this.isInFallback) return;
    this.isInFallback = true;
    if (!this.hasFailed) {
      const cause = isSystemError(error) ? describeSystemError(error) : String(error);
      logToStandardError(`[alert] cannot write the log to ${this.name}: ${cause}; its lines follow here\n`);
    }
    this.hasFailed = true;
    logToStandardError(lines);
    this.isInFallback = false;
  }
}

class FileOutput extends Output implements LogOutput {
  constructor(
    target: LogTarget,
    private readonly descriptor: number,
  ) {
    super(target);
  }

  write(line: Bytes): void {
    try {
      writeAll(this.descriptor, line);
    } catch (error) {
      this.onError(error, line);
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

class PipeOutput extends Output implements LogOutput, Pipe {
  users = 0;
  private readonly queue = new LogQueue(this);
  private descriptor: number | undefined;

  constructor(
    private readonly id: string,
    target: LogTarget,
  ) {
    super(target);
    this.descriptor = typeof target === "number" ? openStandardPipe(target) : openNamedPipe(target);
  }

  write(line: Bytes): void {
    if (!relay) return this.queue.write(line);
    try {
      const written = line.length <= ATOMIC_WRITE && relay.isIdle() ? this.writeSome(bufferFromBytes(line)) : 0;
      if (written < line.length) relay.send(this.target, line.slice(written));
    } catch (error) {
      this.onError(error, line);
    }
  }

  close(): void {
    this.users--;
    if (this.queue.isEmpty) this.onEmpty();
  }

  writeSome(bytes: Buffer): number {
    this.descriptor ??= openNamedPipe(this.target as Bytes);
    if (this.descriptor === undefined) return 0;
    try {
      return writeSync(this.descriptor, bytes);
    } catch (error) {
      if (wouldBlock(error)) return 0;
      throw error;
    }
  }

  onDropped(lineCount: number): void {
    logToStandardError(`[alert] ${lineCount} log lines were dropped: the reader of ${this.name} had stopped\n`);
  }

  onEmpty(): void {
    if (this.users > 0) return;
    pipes.delete(this.id);
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}
