import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Report } from "./report.js";
import { systemCall } from "./system-call.js";

/** The file that the `pid` directive names, for `kill -HUP $(cat ...)`. */
export class PidFile {
  private path: Bytes | undefined;

  /** The site is serving by now, so a failure is only reported. */
  write(path: Bytes | undefined, report: Report): void {
    if (path === this.path) return;
    this.remove();
    if (path === undefined) return;
    try {
      writeFileSync(bufferFromBytes(path), `${process.pid}\n`);
      this.path = path;
    } catch (error) {
      report("alert", `cannot write the pid file: ${(error as Error).message}`);
    }
  }

  remove(): void {
    // It may be /dev/null.
    if (this.path !== undefined && !this.path.startsWith("/dev/")) rmSync(bufferFromBytes(this.path), { force: true });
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
