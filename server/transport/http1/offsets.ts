// Node's parser does not say where a request begins or ends, or how its head was spaced. This works it out from the
// count of bytes read, and looks at the packet only when that count is not what a plainly spaced request would give.

import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Bytes } from "../../../runtime/vm/index.js";
import { currentPacket } from "../../node-internals.js";

/** Where a request lies among the bytes of its connection. */
export interface Offsets {
  readonly bodyStart: number;
  /** For a chunked body, undefined until it has all come. */
  end: number | undefined;
  /** The head as it was sent, unless it is plainly spaced or came in several packets. */
  readonly head: Bytes | undefined;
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

export class OffsetTracker {
  latest: Offsets = { bodyStart: 0, end: 0, head: undefined };
  /** The packet that ends at `packetEnd`, which may hold many requests and is copied once. */
  private packet: Buffer | undefined = undefined;
  private packetEnd = 0;

  constructor(private readonly socket: Socket) {}

  /** Call it for each request, while the parser is still in the packet that ended its head. */
  add(request: IncomingMessage, target: Bytes, bytesRead: number): Offsets {
    const start = this.latest.end;
    const plainLength = plainHeadLength(request, target);
    const length = bodyLength(request);
    const arrived = start === undefined ? -1 : bytesRead - start;
    const isPlain = arrived === plainLength || arrived === plainLength + (length ?? 0);
    const [bodyStart, head] = isPlain
      ? [bytesRead - arrived + plainLength, undefined]
      : this.search(`${request.method} `, target, plainLength, bytesRead);
    this.latest = { bodyStart, end: length === undefined ? undefined : bodyStart + length, head };
    return this.latest;
  }

  dropPacket(): void {
    this.packet = undefined;
  }

  private search(method: Bytes, target: Bytes, plainLength: number, bytesRead: number): [number, Bytes | undefined] {
    if (!this.packet || this.packetEnd !== bytesRead) this.packet = currentPacket(this.socket) ?? Buffer.alloc(0);
    this.packetEnd = bytesRead;
    const { packet, latest } = this;
    const packetStart = bytesRead - packet.length;
    const from = (latest.end ?? latest.bodyStart) - packetStart;
    // Only blank lines can come between two requests, but a chunked body of unknown length can hold anything.
    const isNext = latest.end !== undefined && from >= 0;
    const start = packet.indexOf(isNext ? method : method + target, Math.max(from, 0), "latin1");
    const beganEarlier = start < 0 || (latest.end !== undefined && from < 0 && start > 0);
    if (beganEarlier) {
      const plainEnd = from + plainLength;
      const isBlankLineSplit = plainEnd > 0 && plainEnd < BLANK_LINE.length;
      return [packetStart + (isBlankLineSplit ? plainEnd : endOfHead(packet, 0)), undefined];
    }
    latest.end ??= packetStart + start;
    const end = endOfHead(packet, start);
    return [packetStart + end, packet.toString("latin1", start, end)];
  }
}
