import type { Bytes } from "../../../../runtime/vm/index.js";
import type { Paint } from "./colours.js";
import { type Batch, isProblem, type Report, type Result, withStatus, type Write } from "./recorder.js";

function tally(results: readonly Result[]): Bytes {
  const counts = (["passed", "failed", "error", "pending", "listed"] as const).map((status) => {
    const count = withStatus(results, status).length;
    return count === 0 ? "" : `${count} ${status === "error" && count > 1 ? "errors" : status}`;
  });
  return counts.filter(Boolean).join(", ") || "no tests";
}

const hasRun = (results: readonly Result[]): boolean => results.some(({ status }) => status !== "listed");

/** Prints each file as it ends, with its failures in full, so that a run that is interrupted has told what it knew. */
export class TerminalReport implements Report {
  /** The results that are still to be described. */
  private readonly notable: Result[] = [];

  constructor(
    private readonly write: Write,
    private readonly paint: Paint,
    private readonly verbose: boolean,
  ) {}

  print(bytes: Bytes): void {
    this.write(bytes);
  }

  add(result: Result): void {
    const { status, name, position } = result;
    if (isProblem(result) || status === "pending") this.notable.push(result);
    if (status === "listed") this.write(`${position}: ${name}\n`);
    else if (this.verbose) this.write(`  ${this.paint(status, status.padEnd(7))} ${name}\n`);
  }

  endFile(file: Bytes, { results }: Batch): void {
    if (hasRun(results)) {
      const verdict = results.some(isProblem) ? this.paint("failed", "FAIL") : this.paint("passed", "ok  ");
      this.write(`${verdict} ${file} (${tally(results)})\n`);
    }
    this.describeLatest();
  }

  finish({ results, milliseconds }: Batch): void {
    this.describeLatest();
    if (hasRun(results)) this.write(`${tally(results)} in ${(milliseconds / 1000).toFixed(2)} s\n`);
  }

  private describeLatest(): void {
    const notable = this.notable.splice(0);
    for (const { status, name, position, message } of notable) {
      const heading = `${this.paint(status, status.toUpperCase())} ${name}${position === name ? "" : ` (${position})`}`;
      this.write(`\n${heading}\n${message ? `${message.replace(/^/gm, "  ")}\n` : ""}`);
    }
    if (notable.length > 0) this.write("\n");
  }
}
