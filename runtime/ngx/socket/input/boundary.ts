import type { Bytes } from "../../../vm/index.js";
import type { Holder } from "./inbox.js";
import { TextReader } from "./patterns.js";

/** For each length of a matched prefix, the length of its longest proper suffix that is also a prefix. */
function overlapsOf(pattern: Bytes): Int32Array {
  const overlaps = new Int32Array(pattern.length + 1);
  for (let length = 2, overlap = 0; length <= pattern.length; length++) {
    while (overlap > 0 && pattern[overlap] !== pattern[length - 1]) overlap = overlaps[overlap];
    if (pattern[overlap] === pattern[length - 1]) overlap++;
    overlaps[length] = overlap;
  }
  return overlaps;
}

/** The state of one `receiveuntil` iterator: a Knuth-Morris-Pratt search that goes on from call to call. */
export class Boundary implements Holder {
  /** How many bytes are held back because they may begin the pattern. */
  held = 0;
  /** A sized read has met the pattern, which the iterator's next call reports. */
  reached = false;
  readonly overlaps: Int32Array;

  constructor(
    readonly pattern: Bytes,
    readonly inclusive: boolean,
  ) {
    this.overlaps = overlapsOf(pattern);
  }

  release(): Bytes {
    const bytes = this.pattern.slice(0, this.held);
    this.held = 0;
    return bytes;
  }
}

/** Reads up to the boundary, or about `limit` bytes: as in ngx_lua, held bytes are released whole and may exceed it. */
export class BoundaryReader extends TextReader {
  constructor(
    readonly holder: Boundary,
    private readonly limit: number,
  ) {
    super();
  }

  consume(chunk: Buffer, start: number): number {
    const boundary = this.holder;
    const { pattern, overlaps, held: heldBefore } = boundary;
    const wanted = this.limit - this.text.length;
    let held = heldBefore;
    let at = start;
    let released = 0;
    while (at < chunk.length && held < pattern.length && released < wanted) {
      const wasHolding = held > 0;
      while (held > 0 && pattern.charCodeAt(held) !== chunk[at]) held = overlaps[held];
      // A broken match is released before the byte that broke it is taken, in case that fills the limit.
      if (held > 0 || !wasHolding) held += pattern.charCodeAt(held) === chunk[at++] ? 1 : 0;
      released = heldBefore + at - start - held;
    }
    const found = held === pattern.length;
    const seen = pattern.slice(0, heldBefore) + chunk.toString("latin1", start, at);
    this.text += found && boundary.inclusive ? seen : seen.slice(0, released);
    this.complete = found || released >= wanted;
    boundary.held = found ? 0 : held;
    boundary.reached = found && this.limit !== Infinity;
    return at;
  }
}
