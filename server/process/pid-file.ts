import { rmSync, writeFileSync } from "node:fs";
import { bufferFromBytes, type Bytes } from "../../runtime/vm/index.js";
import type { Report } from "./report.js";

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
