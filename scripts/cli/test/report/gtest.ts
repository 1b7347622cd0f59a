import type { Bytes } from "../../../../runtime/vm/index.js";
import { counted } from "../../printable.js";
import type { Paint } from "./colours.js";
import { type Batch, type Report, type Result, type Status, withStatus, type Write } from "./recorder.js";
import { bustedPosition, oneLine } from "./text.js";

const LABELS: Readonly<Record<string, string>> = {
  passed: "       OK ",
  failed: "  FAILED  ",
  error: "  ERROR   ",
  pending: " SKIPPED  ",
};
const FILE = "----------";
const RUN = "==========";

const title = (name: Bytes, position: Bytes): Bytes => oneLine(`${bustedPosition(position)}: ${name}`);

const total = ({ milliseconds }: Batch): string => `(${milliseconds.toFixed(2)} ms total)`;

/** In the style of Google Test: a line as each test starts, and one as it ends. */
export class GtestReport implements Report {
  private files = 0;
  private isInsideLine = false;

  constructor(
    private readonly write: Write,
    private readonly paint: Paint,
  ) {}

  startFile(file: Bytes): void {
    if (this.files++ === 0) this.line("passed", RUN, "Running tests from scanned files.");
    this.line("passed", FILE, `Running tests from ${oneLine(file)}`);
  }

  startTest(name: Bytes, position: Bytes): void {
    this.line("passed", " RUN      ", title(name, position));
  }

  print(bytes: Bytes): void {
    if (bytes !== "") this.isInsideLine = !bytes.endsWith("\n");
    this.write(bytes);
  }

  add({ status, name, position, message, milliseconds }: Result): void {
    if (message) this.print(`${this.isInsideLine ? "\n" : ""}${message}\n`);
    this.line(status, LABELS[status], `${title(name, position)} (${milliseconds.toFixed(2)} ms)`);
  }

  endFile(file: Bytes, batch: Batch): void {
    this.line("passed", FILE, `${counted(batch.results.length, "test")} from ${oneLine(file)} ${total(batch)}\n`);
  }

  finish(batch: Batch): void {
    const { results } = batch;
    const ran = `${counted(results.length, "test")} from ${counted(this.files, "test file")} ran.`;
    this.line("passed", RUN, `${ran} ${total(batch)}`);
    this.line("passed", "  PASSED  ", `${counted(withStatus(results, "passed").length, "test")}.`);
    for (const status of ["pending", "failed", "error"] as const) {
      const listed = withStatus(results, status);
      if (listed.length === 0) continue;
      const count = counted(listed.length, status === "error" ? "error" : "test");
      this.line(status, LABELS[status], `${count}, listed below:`);
      for (const { name, position } of listed) this.line(status, LABELS[status], title(name, position));
    }
  }

  private line(status: Status, label: string, text: Bytes): void {
    this.print(`${this.isInsideLine ? "\n" : ""}${this.paint(status, `[${label}]`)} ${text}\n`);
  }
}
