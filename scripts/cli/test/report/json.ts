import { encodeUtf8 } from "../../../../runtime/vm/index.js";
import { type Batch, type Report, type Result, type Status, withStatus, type Write } from "./recorder.js";
import { splitPosition, textOf } from "./text.js";

function entry({ name, position, message, milliseconds }: Result): object {
  const { source, line } = splitPosition(position);
  const trace = { short_src: textOf(source), currentline: line };
  const element = { duration: milliseconds / 1000, trace };
  return { name: textOf(name), message: message ? textOf(message) : undefined, trace, element };
}

/** One object, with the keys of busted's. It has no place for what specs print, which goes to `print`. */
export const jsonReport = (write: Write, print: Write): Report => ({
  isForPrograms: true,
  print,
  finish({ results, milliseconds }: Batch): void {
    const list = (status: Status) => withStatus(results, status).map(entry);
    const report = {
      successes: list("passed"),
      failures: list("failed"),
      errors: list("error"),
      pendings: list("pending"),
      duration: milliseconds / 1000,
    };
    write(encodeUtf8(`${JSON.stringify(report)}\n`));
  },
});
