// Node's parser does not say where a request begins or ends, or how its head was spaced. This works it out from the
// count of bytes read, and looks at the packet only when that count is not what a plainly spaced request would give.

import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Bytes } from "../../../runtime/vm/index.js";
import { currentPacket } from "../../node-internals.js";

/** Where a request lies among the bytes of its connection. */
export interface Offsets {
  readonly bodyStart: number;
  /** For a chunked body in several packets, undefined until it has all come. */
  end: number | undefined;
  /** The head as it was sent, unless it is plainly spaced or came in several packets. */
  readonly head: Bytes | undefined;
  /** It was found by its text, behind a chunked body that came in several packets. */
  readonly isGuessed: boolean;
}

const BLANK_LINE = "\n\r\n";
/** What a request line and a blank line have beside the method and the target. */
const FIXED_LENGTH = "  HTTP/1.1\r\n\r\n".length;

/** Where the first head at or after `start` ends. -1 if none does. */
export function endOfHead(packet: Buffer, start: number): number {
  const blank = packet.indexOf(BLANK_LINE, start, "latin1");
  return blank < 0 ? -1 : blank + BLANK_LINE.length;
}

function plainHeadLength({ method = "", rawHeaders }: IncomingMessage, target: Bytes): number {
  let length = method.length + target.length + FIXED_LENGTH;
  // A name is followed by ": ", and a value by CRLF.
  for (const text of rawHeaders) length += text.length + 2;
  return length;
}

function bodyLength({ headers }: IncomingMessage): number | undefined {
  return headers["transfer-encoding"] === undefined ? Number(headers["content-length"] ?? 0) : undefined;
}

/** Where a chunked body ends, if it is whole in the packet. The parser checks it, so this need not. */
function endOfChunks(packet: Buffer, start: number): number | undefined {
  let at = start;
  while (at < packet.length) {
    const lineEnd = packet.indexOf("\n", at, "latin1");
    const size = lineEnd < 0 ? NaN : parseInt(packet.toString("latin1", at, lineEnd), 16);
    if (!(size >= 0)) return undefined;
    if (size === 0) {
      const end = endOfHead(packet, lineEnd);
      return end < 0 ? undefined : end;
    }
    at = lineEnd + 1 + size + "\r\n".length;
  }
  return undefined;
}

export class OffsetTracker {
  latest: Offsets;
  /** The packet that ends at `packetEnd`, which may hold many requests and is copied once. */
  private packet: Buffer | undefined = undefined;
  private packetEnd = 0;

  /** `start` is how much of the socket's input lies before its first request. */
  constructor(
    private readonly socket: Socket,
    start = 0,
  ) {
    this.latest = { bodyStart: start, end: start, head: undefined, isGuessed: false };
  }

  /** Call it for each request, while the parser is still in the packet that ended its head. */
  add(request: IncomingMessage, target: Bytes, bytesRead: number): Offsets {
    const start = this.latest.end;
    const plainLength = plainHeadLength(request, target);
    const length = bodyLength(request);
    const bodyStart = start === undefined ? -1 : start + plainLength;
    if (start !== undefined && (bytesRead === bodyStart || bytesRead === bodyStart + (length ?? 0))) {
      this.latest = { bodyStart, end: undefined, head: undefined, isGuessed: false };
    } else this.latest = this.search(request, target, plainLength, bytesRead);
    if (length !== undefined) this.latest.end = this.latest.bodyStart + length;
    return this.latest;
  }

  dropPacket(): void {
    this.packet = undefined;
  }

  private search(request: IncomingMessage, target: Bytes, plainLength: number, bytesRead: number): Offsets {
    if (!this.packet || this.packetEnd !== bytesRead) this.packet = currentPacket(this.socket) ?? Buffer.alloc(0);
    this.packetEnd = bytesRead;
    const { packet, latest } = this;
    const packetStart = bytesRead - packet.length;
    const from = (latest.end ?? latest.bodyStart) - packetStart;
    // Only blank lines can come between two requests, but the rest of a chunked body can hold anything.
    const follows = latest.end !== undefined && from >= 0;
    const start = packet.indexOf(`${request.method} ${follows ? "" : target}`, Math.max(from, 0), "latin1");
    const beganEarlier = start < 0 || (latest.end !== undefined && from < 0 && start > 0);
    const isGuessed = start !== 0 && (latest.end === undefined || latest.isGuessed);
    let headEnd = endOfHead(packet, beganEarlier ? 0 : start);
    // The blank line itself may be split between two packets.
    if (beganEarlier && from + plainLength > 0 && from + plainLength < BLANK_LINE.length) headEnd = from + plainLength;
    if (!beganEarlier) latest.end ??= packetStart + start;
    const chunksEnd = bodyLength(request) === undefined ? endOfChunks(packet, headEnd) : undefined;
    return {
      bodyStart: packetStart + headEnd,
      end: chunksEnd === undefined ? undefined : packetStart + chunksEnd,
      head: beganEarlier ? undefined : packet.toString("latin1", start, headEnd),
      isGuessed,
    };
  }
}
