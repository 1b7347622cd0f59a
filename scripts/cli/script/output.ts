import { fstatSync } from "node:fs";
import { writeAll } from "../../../runtime/stdlib/io/descriptor.js";
import { disableLogQueues, logToStandardError } from "../../../runtime/stdlib/io/log/index.js";
import type { Bytes } from "../../../runtime/vm/index.js";

const BUFFER_SIZE = 64 * 1024;
const KILLED_BY_SIGPIPE = 141;

/** A script's standard streams. Output to a file or a pipe is gathered only until Lua next waits. */
export class Output {
  private pending: Bytes = "";
  private lastWritten: Bytes = "\n";
  private isFlushScheduled = false;
  private readonly limit: number;
  /** While it is set, it gets what `write` is given. */
  diversion: ((bytes: Bytes) => void) | undefined = undefined;

  constructor(private readonly descriptor = 1) {
    this.limit = fstatSync(descriptor).isCharacterDevice() ? 0 : BUFFER_SIZE;
    disableLogQueues();
    process.on("exit", this.flush);
  }

  readonly write = (bytes: Bytes): void => (this.diversion ?? this.writeDirectly)(bytes);

  readonly writeDirectly = (bytes: Bytes): void => {
    this.pending += bytes;
    if (bytes !== "") this.lastWritten = bytes;
    if (this.pending.length > this.limit) return this.flush();
    if (this.isFlushScheduled) return;
    this.isFlushScheduled = true;
    process.nextTick(() => {
      this.isFlushScheduled = false;
      this.flush();
    });
  };

  endLine(): void {
    if (!this.lastWritten.endsWith("\n")) this.write("\n");
  }

  /** For `io.stderr`, which tells Lua of a failure. */
  readonly writeError = (bytes: Bytes): void => {
    this.flush();
    writeAll(2, bytes);
  };

  /** For messages on standard error, whose loss must not change what the script does. */
  log(line: Bytes): void {
    this.flush();
    logToStandardError(line);
  }

  readonly flush = (): void => {
    const { pending } = this;
    this.pending = "";
    try {
      writeAll(this.descriptor, pending);
    } catch (error) {
      // A reader that has had enough, such as `head`, ends a C program silently too.
      if ((error as NodeJS.ErrnoException).code === "EPIPE") process.exit(KILLED_BY_SIGPIPE);
      logToStandardError(`run-lua: cannot write to standard output: ${(error as Error).message}\n`);
      process.exit(1);
    }
  };
}
