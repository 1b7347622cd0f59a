import type { Bytes } from "../../../runtime/vm/index.js";

/** An `error` is one that no assertion raised. */
export type Status = "passed" | "failed" | "error" | "pending" | "listed";

export interface Result {
  readonly status: Status;
  readonly name: Bytes;
  readonly position: Bytes;
  readonly message?: Bytes;
}

const COLOURS = { passed: 32, failed: 31, error: 35, pending: 33, listed: 0 };

const isProblem = ({ status }: Result) => status === "failed" || status === "error";

function tally(results: readonly Result[]): Bytes {
  const counts = Object.keys(COLOURS).map((status) => {
    const count = results.filter((result) => result.status === status).length;
    return count === 0 ? "" : `${count} ${status === "error" && count > 1 ? "errors" : status}`;
  });
  return counts.filter(Boolean).join(", ") || "no tests";
}

/** Prints each file as it ends, with its failures in full, so that a run that is interrupted has told what it knew. */
export class Reporter {
  readonly results: Result[] = [];
  /** How many of the results have been dealt with. */
  private described = 0;

  constructor(
    private readonly write: (bytes: Bytes) => void,
    private readonly options: { readonly verbose: boolean; readonly colour: boolean },
  ) {}

  get hasProblems(): boolean {
    return this.results.some(isProblem);
  }

  add(result: Result): void {
    this.results.push(result);
    if (result.status === "listed") this.write(`${result.position}: ${result.name}\n`);
    else if (this.options.verbose)
      this.write(`  ${this.paint(result.status, result.status.padEnd(7))} ${result.name}\n`);
  }

  endFile(file: Bytes): void {
    const own = this.results.slice(this.described);
    if (own.some(({ status }) => status !== "listed")) {
      const verdict = own.some(isProblem) ? this.paint("failed", "FAIL") : this.paint("passed", "ok  ");
      this.write(`${verdict} ${file} (${tally(own)})\n`);
    }
    this.describeLatest();
  }

  finish(milliseconds: number): void {
    this.describeLatest();
    this.write(`${tally(this.results)} in ${(milliseconds / 1000).toFixed(2)} s\n`);
  }

  private describeLatest(): void {
    const notable = this.results.slice(this.described).filter((one) => isProblem(one) || one.status === "pending");
    this.described = this.results.length;
    for (const { status, name, position, message } of notable) {
      const heading = `${this.paint(status, status.toUpperCase())} ${name}${position === name ? "" : ` (${position})`}`;
      this.write(`\n${heading}\n${message ? `${message.replace(/^/gm, "  ")}\n` : ""}`);
    }
    if (notable.length > 0) this.write("\n");
  }

  private paint(status: Status, text: Bytes): Bytes {
    return this.options.colour ? `\x1b[${COLOURS[status]}m${text}\x1b[0m` : text;
  }
}
