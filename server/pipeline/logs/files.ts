import { closeSync, openSync, writeFileSync } from "node:fs";
import { isSystemError } from "../../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import { describeErrno } from "../routing/files.js";

export type LogFile = (line: Bytes) => void;

const toStream =
  (stream: "stdout" | "stderr"): LogFile =>
  (line) =>
    process[stream].write(bufferFromBytes(line));

/** A site's log files, each opened once. A line is in its file when the call returns. */
export class LogFiles {
  private readonly descriptors = new Map<Bytes, number>();
  // The standard streams may be sockets, which cannot be opened by name.
  private readonly files = new Map<Bytes, LogFile>([
    ["stderr", toStream("stderr")],
    ["/dev/stderr", toStream("stderr")],
    ["/dev/stdout", toStream("stdout")],
  ]);

  /** Throws a ConfigError. */
  open(path: Bytes): LogFile {
    let file = this.files.get(path);
    if (!file) this.files.set(path, (file = this.appendTo(path)));
    return file;
  }

  /** For log rotation. A file that cannot be opened again keeps its old descriptor, and the error is thrown. */
  reopen(): void {
    for (const [path, old] of this.descriptors) {
      this.descriptors.set(path, openForAppending(path));
      closeSync(old);
    }
  }

  close(): void {
    for (const descriptor of this.descriptors.values()) closeSync(descriptor);
    this.descriptors.clear();
  }

  private appendTo(path: Bytes): LogFile {
    this.descriptors.set(path, openForAppending(path));
    return (line) => {
      const descriptor = this.descriptors.get(path);
      try {
        if (descriptor !== undefined) return writeFileSync(descriptor, line, "latin1");
      } catch {
        // A full disk must neither fail the request nor lose the line.
      }
      toStream("stderr")(line);
    };
  }
}

function openForAppending(path: Bytes): number {
  try {
    return openSync(bufferFromBytes(path), "a");
  } catch (error) {
    throw isSystemError(error) ? new ConfigError(decodeUtf8(`open() "${path}" failed ${describeErrno(error)}`)) : error;
  }
}
