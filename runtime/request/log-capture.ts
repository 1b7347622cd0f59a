import { type Bytes, substring } from "../vm/index.js";
import { cachedTime } from "./cached-time.js";
import { LogLevel } from "./log.js";
import type { Request } from "./request.js";

/** nginx's longest log line, and so the smallest buffer. */
export const MAX_CAPTURED_LINE = 4096;

/** What nginx stores beside each line. */
const OVERHEAD = 16;

export interface CapturedLine {
  readonly level: LogLevel;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly text: Bytes;
}

/** The latest lines of the error log, for `lua_capture_error_log`. */
export class LogCapture {
  /** The least grave level that is kept. */
  level = LogLevel.Debug;
  /** A queue, oldest first. */
  private readonly lines = new Set<CapturedLine>();
  private used = 0;

  constructor(
    private readonly size: number,
    /** Makes the line as the log would write it. */
    private readonly format: (level: LogLevel, message: Bytes, request: Request) => Bytes,
  ) {}

  add(level: LogLevel, message: Bytes, request: Request): void {
    if (level > this.level) return;
    const text = substring(this.format(level, message, request), 0, MAX_CAPTURED_LINE - OVERHEAD);
    this.lines.add({ level, time: cachedTime(request.runtime).now, text });
    this.used += OVERHEAD + text.length;
    while (this.used > this.size) this.take();
  }

  /** Removes the oldest. */
  take(): CapturedLine | undefined {
    const [line] = this.lines;
    if (line === undefined) return undefined;
    this.lines.delete(line);
    this.used -= OVERHEAD + line.text.length;
    return line;
  }
}
