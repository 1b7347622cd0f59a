import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Report } from "./report.js";
import { systemCall } from "./system-call.js";

/** The file that the `pid` directive names, for `kill -HUP $(cat ...)`. */
export class PidFile {
  private path: Bytes | undefined;
  private isOursToRemove = false;

  /** The site is serving by now, so a failure is only reported. */
  write(path: Bytes | undefined, report: Report): void {
    if (path === this.path) return;
    this.remove();
    if (path === undefined) return;
    try {
      writeFileSync(bufferFromBytes(path), `${process.pid}\n`);
      this.path = path;
      // It may be /dev/null.
      this.isOursToRemove = !path.startsWith("/dev/");
    } catch (error) {
      report("alert", `cannot write the pid file: ${(error as Error).message}`);
    }
  }

  /** Gives the file, if there is one to remove, which the caller must then do. */
  release(): string[] {
    const files = this.isOursToRemove ? [decodeUtf8(this.path!)] : [];
    this.isOursToRemove = false;
    return files;
  }

  remove(): void {
    for (const file of this.release()) rmSync(file, { force: true });
    this.path = undefined;
  }
}

/** Signals the server that wrote a pid file, or throws the reason why not. */
export function signalServer(path: Bytes, signal: NodeJS.Signals): void {
  const name = decodeUtf8(path);
  const text = systemCall(`open() "${name}"`, () => readFileSync(bufferFromBytes(path), "latin1")).trimEnd();
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new Error(`invalid PID number "${text}" in "${name}"`);
  systemCall(`kill(${text}, ${signal})`, () => process.kill(Number(text), signal));
}
