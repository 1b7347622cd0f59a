import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError, type Position } from "./tree.js";

/** A place in one file's text. It only moves forward, counting lines as it goes. */
export class Scanner implements Position {
  offset = 0;
  line = 1;
  /** Where the statement that is being read begins. */
  start = 0;

  constructor(
    readonly text: Bytes,
    readonly file: string,
  ) {}

  moveTo(offset: number): void {
    for (; this.offset < offset; this.offset++) {
      if (this.text[this.offset] === "\n") this.line++;
    }
  }

  error(reason: string, line = this.line): ConfigError {
    // The character at the offset may have up to four bytes.
    return new ConfigError(reason, { file: this.file, line }, decodeUtf8(this.text.slice(this.start, this.offset + 4)));
  }
}
