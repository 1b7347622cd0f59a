import type { Bytes } from "../../../runtime/vm/index.js";
import { ConfigError, type Position } from "./tree.js";

/** A place in one file's text. It only moves forward, counting lines as it goes. */
export class Scanner implements Position {
  offset = 0;
  line = 1;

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
    return new ConfigError(reason, { file: this.file, line });
  }
}
