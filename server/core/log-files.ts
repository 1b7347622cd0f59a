import { type LogOutput, logToStandardError, openLog } from "../../runtime/stdlib/io/log/index.js";
import { isSystemError } from "../../runtime/stdlib/system-error.js";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import { ConfigError } from "../config/syntax/index.js";
import { describeErrno } from "./files.js";

export type LogFile = (line: Bytes) => void;

/** The standard streams may be sockets, which cannot be opened by name. */
const STANDARD_STREAMS = new Map<Bytes, 1 | 2>([
  ["stderr", 2],
  ["/dev/stderr", 2],
  ["/dev/stdout", 1],
]);

/** A site's log files, each opened once. Writing never throws. */
export class LogFiles {
  private readonly outputs = new Map<Bytes, LogOutput>();
  private readonly files = new Map<Bytes, LogFile>();

  /** Throws a ConfigError. */
  open(path: Bytes): LogFile {
    let file = this.files.get(path);
    if (!file) {
      this.outputs.set(path, openOutput(path));
      file = (line) => this.write(path, line);
      this.files.set(path, file);
    }
    return file;
  }

  /** For log rotation. A file that cannot be opened again keeps its old descriptor, and the error is thrown at the end. */
  reopen(): void {
    let failure: unknown;
    for (const [path, old] of this.outputs) {
      try {
        this.outputs.set(path, openOutput(path));
        old.close();
      } catch (error) {
        failure ??= error;
      }
    }
    if (failure) throw failure;
  }

  close(): void {
    for (const output of this.outputs.values()) output.close();
    this.outputs.clear();
  }

  private write(path: Bytes, line: Bytes): void {
    const output = this.outputs.get(path);
    if (output) output.write(line);
    else logToStandardError(line);
  }
}

function openOutput(path: Bytes): LogOutput {
  try {
    return openLog(STANDARD_STREAMS.get(path) ?? path);
  } catch (error) {
    throw isSystemError(error) ? new ConfigError(decodeUtf8(`open() "${path}" failed ${describeErrno(error)}`)) : error;
  }
}
