import type { Bytes } from "../../../../runtime/vm/index.js";
import { isProblem, type Report, type Result, type Write } from "./recorder.js";
import { bustedPosition, manyLines, oneLine } from "./text.js";

/** A printed line that grows beyond this is broken, and not held any longer. */
const MAX_LINE = 1024 * 1024;

/** Unescaped, a tag such as `#todo` would turn a failure into an expected one. */
const description = (name: Bytes): Bytes => oneLine(name.replace(/[\\#]/g, "\\$&"));

/** The Test Anything Protocol, version 12. What specs print becomes comments. */
export class TapReport implements Report {
  readonly isForPrograms = true;
  private count = 0;
  private unfinishedLine: Bytes = "";

  constructor(private readonly write: Write) {}

  print(bytes: Bytes): void {
    const end = bytes.lastIndexOf("\n");
    if (end >= 0) {
      this.comment(this.unfinishedLine + bytes.slice(0, end));
      this.unfinishedLine = "";
    }
    this.unfinishedLine += bytes.slice(end + 1);
    if (this.unfinishedLine.length > MAX_LINE) this.endLine();
  }

  add(result: Result): void {
    const { status, name, position, message } = result;
    this.endLine();
    const point = `ok ${++this.count} - ${description(name)}`;
    if (isProblem(result)) {
      this.write(`not ${point}\n`);
      this.comment(`${bustedPosition(position)}\nFailure message: ${message}`);
    } else if (status === "pending") this.write(`${point} # SKIP${message ? ` ${description(message)}` : ""}\n`);
    else this.write(`${point}\n`);
  }

  finish(): void {
    this.endLine();
    this.write(`1..${this.count}\n`);
  }

  private endLine(): void {
    if (this.unfinishedLine !== "") this.print("\n");
  }

  private comment(text: Bytes): void {
    this.write(`# ${manyLines(text).replaceAll("\n", "\n# ")}\n`);
  }
}
