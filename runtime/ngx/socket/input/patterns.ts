import type { Bytes, Results } from "../../../vm/index.js";
import type { Reader } from "./inbox.js";

const LINE_FEED = 10;

/** A reader whose result is a string; after a failure, Lua gets what there is of it. */
export abstract class TextReader implements Reader {
  complete = false;
  readsToEnd = false;
  protected text: Bytes = "";

  abstract consume(chunk: Buffer, start: number): number;

  results(error: Bytes | undefined): Results {
    return error === undefined ? this.text : [undefined, error, this.text];
  }
}

/** `receive("*l")`: drops every carriage return, not only the last. */
export class LineReader extends TextReader {
  consume(chunk: Buffer, start: number): number {
    const lineFeed = chunk.indexOf(LINE_FEED, start);
    this.complete = lineFeed >= 0;
    this.text += chunk.toString("latin1", start, this.complete ? lineFeed : chunk.length).replaceAll("\r", "");
    return this.complete ? lineFeed + 1 : chunk.length;
  }
}

/** `receive(size)` */
export class SizeReader extends TextReader {
  constructor(private readonly size: number) {
    super();
    this.complete = size === 0;
  }

  consume(chunk: Buffer, start: number): number {
    const end = Math.min(chunk.length, start + this.size - this.text.length);
    this.text += chunk.toString("latin1", start, end);
    this.complete = this.text.length === this.size;
    return end;
  }
}

/** `receiveany(limit)` */
export class AnyReader extends SizeReader {
  override consume(chunk: Buffer, start: number): number {
    const end = super.consume(chunk, start);
    this.complete = true;
    return end;
  }
}

/** `receive("*a")` */
export class RestReader extends SizeReader {
  constructor() {
    super(Infinity);
    this.readsToEnd = true;
  }
}
