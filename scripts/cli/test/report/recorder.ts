import type { Bytes } from "../../../../runtime/vm/index.js";

/** An `error` is one that no assertion raised. */
export type Status = "passed" | "failed" | "error" | "pending" | "listed";

/** Of a test, or of a hook, a block or a file that went wrong. */
export interface Outcome {
  readonly status: Status;
  readonly name: Bytes;
  readonly position: Bytes;
  readonly message?: Bytes;
}

export interface Result extends Outcome {
  readonly milliseconds: number;
}

/** Some results, and how long they took together. */
export interface Batch {
  readonly results: readonly Result[];
  readonly milliseconds: number;
}

export type Write = (bytes: Bytes) => void;

/** A format. The run may end in the middle of a test or a file, and the helper runs outside any file. */
export interface Report {
  startFile?(file: Bytes): void;
  startTest?(name: Bytes, position: Bytes): void;
  /** What the specs write to standard output. */
  print(bytes: Bytes): void;
  add?(result: Result): void;
  endTest?(): void;
  endFile?(file: Bytes, batch: Batch): void;
  finish(batch: Batch): void;
  /** A program reads it, so it is finished even if the specs could not be run. */
  readonly isForPrograms?: boolean;
}

export const isProblem = ({ status }: Outcome): boolean => status === "failed" || status === "error";

export const withStatus = (results: readonly Result[], status: Status): Result[] =>
  results.filter((result) => result.status === status);

/** Times and keeps a run's results, and tells the reports of each step. */
export class Recorder {
  readonly results: Result[] = [];
  private runStart: number | undefined = undefined;
  private stepStart = performance.now();
  private file = { name: "", start: 0, firstResult: 0 };

  /** `printLate` takes what is printed once the reports are finished, as by a finalizer. */
  constructor(
    private reports: readonly Report[],
    private readonly printLate: Write,
  ) {}

  startFile(name: Bytes): void {
    this.stepStart = performance.now();
    this.runStart ??= this.stepStart;
    this.file = { name, start: this.stepStart, firstResult: this.results.length };
    for (const report of this.reports) report.startFile?.(name);
  }

  startTest(name: Bytes, position: Bytes): void {
    this.stepStart = performance.now();
    for (const report of this.reports) report.startTest?.(name, position);
  }

  print(bytes: Bytes): void {
    if (this.reports.length === 0) this.printLate(bytes);
    for (const report of this.reports) report.print(bytes);
  }

  add(outcome: Outcome): void {
    const now = performance.now();
    const result = { ...outcome, milliseconds: now - this.stepStart };
    this.stepStart = now;
    this.results.push(result);
    for (const report of this.reports) report.add?.(result);
  }

  endTest(): void {
    for (const report of this.reports) report.endTest?.();
  }

  endFile(): void {
    const { name, start, firstResult } = this.file;
    const batch = { results: this.results.slice(firstResult), milliseconds: performance.now() - start };
    for (const report of this.reports) report.endFile?.(name, batch);
  }

  finish(): void {
    const { reports, results, runStart = this.stepStart } = this;
    this.reports = [];
    for (const report of reports) report.finish({ results, milliseconds: performance.now() - runStart });
  }

  /** The specs could not be run. People learn why from standard error. */
  abort(message: Bytes): void {
    this.reports = this.reports.filter((report) => report.isForPrograms);
    this.add({ status: "error", name: "run-lua test", position: "run-lua test", message });
    this.finish();
  }
}
