import { type Bytes, encodeUtf8 } from "../../vm/index.js";
import { type Reply, respPackage, toReply, TYPE_MAPPING } from "./codec.js";

const LINE_FEED = 10;
const CRLF_BYTES = 2;
const RESP2_PREFIXES = new Set(Buffer.from("+-:$*"));

const getTypeMapping = () => TYPE_MAPPING;

/**
 * Turns the bytes of one connection into replies, one at a time. The package's decoder takes all that it is given, so
 * this finds where a reply ends: what follows stays in the socket, where other Lua may want to read it.
 */
export class ReplyStream {
  /** The bytes were not RESP2, and nothing after them can be trusted. */
  error: Bytes | undefined = undefined;
  /** How much is missing of a bulk string and its line end; 0 when a line comes next. */
  bulkBytes = 0;
  private reply: Reply | undefined = undefined;
  /** The values that are missing from the reply under way, items of lists included. */
  private missingValues = 0;
  private line: Bytes = "";
  private readonly errorTexts: Bytes[] = [];
  private decoded: unknown = undefined;
  private readonly decoder;

  constructor() {
    const onReply = (decoded: unknown): void => void (this.decoded = decoded);
    this.decoder = new (respPackage().Decoder)({ onReply, onErrorReply: onReply, onPush: onReply, getTypeMapping });
  }

  /** There is a reply to take, or an error. */
  get isReady(): boolean {
    return this.reply !== undefined || this.error !== undefined;
  }

  get isBetweenReplies(): boolean {
    return this.missingValues === 0 && !this.isReady;
  }

  take(): Reply {
    const reply = this.reply!;
    this.reply = undefined;
    return reply;
  }

  /** Reads up to the end of one reply at most, and returns the offset at which it stopped. */
  consume(chunk: Buffer, start: number): number {
    this.missingValues ||= 1;
    let at = start;
    while (at < chunk.length && this.missingValues > 0 && this.error === undefined) {
      at = this.bulkBytes > 0 ? this.skipBulk(chunk, at) : this.readLine(chunk, at);
    }
    if (this.error === undefined) this.decode(at - start === chunk.length ? chunk : chunk.subarray(start, at));
    return at;
  }

  private skipBulk(chunk: Buffer, start: number): number {
    const size = Math.min(this.bulkBytes, chunk.length - start);
    this.bulkBytes -= size;
    if (this.bulkBytes === 0) this.missingValues--;
    return start + size;
  }

  private readLine(chunk: Buffer, start: number): number {
    if (this.line === "" && !RESP2_PREFIXES.has(chunk[start])) {
      this.error = `unknown prefix: "${chunk[start]}"`;
      return chunk.length;
    }
    const lineFeed = chunk.indexOf(LINE_FEED, start);
    const end = lineFeed < 0 ? chunk.length : lineFeed + 1;
    this.line += chunk.toString("latin1", start, end);
    if (lineFeed >= 0) {
      this.endLine(this.line[0], this.line.slice(1, -CRLF_BYTES));
      this.line = "";
    }
    return end;
  }

  private endLine(prefix: Bytes, text: Bytes): void {
    const length = prefix === "$" || prefix === "*" ? Number(text) : -1;
    if (!Number.isInteger(length)) this.error = "cannot read the reply: a length is not a number";
    else if (prefix === "$" && length >= 0) this.bulkBytes = length + CRLF_BYTES;
    else this.missingValues += Math.max(0, length) - 1;
    if (prefix === "-") this.errorTexts.push(text);
  }

  private decode(bytes: Buffer): void {
    try {
      this.decoder.write(bytes);
      if (this.missingValues > 0) return;
      if (this.decoded === undefined) throw new Error("a line does not end in CRLF");
      this.reply = toReply(this.decoded, this.errorTexts);
      this.decoded = undefined;
    } catch (thrown) {
      this.error = encodeUtf8(`cannot read the reply: ${(thrown as Error).message}`);
    }
  }
}
