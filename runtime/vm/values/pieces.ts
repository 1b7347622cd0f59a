// V8 makes a substring a view of its parent, which then lives as long as the piece. Every piece that Lua gets goes
// through here. One stays a view only while its length has as many binary digits as its parent's, so no chain of
// pieces holds more than twice what it shows, and peeling a string from one end copies it once for each halving.
import { reserveMemory } from "../execution/allocation.js";
import type { Bytes } from "./bytes.js";
import { onRelease } from "./collector.js";

/** V8 copies anything shorter by itself. */
const SHORTEST_VIEW = 13;
/** Holding a parent this short costs about as much as a copy. */
const SHORT_PARENT = 127;
const LONG_PIECE = 4096;

/** For a string that may be a piece of anything: a copy that holds only its own bytes. */
export function detach(text: Bytes): Bytes {
  if (text.length < SHORTEST_VIEW) return text;
  reserveMemory(text.length);
  return [text[0], text.slice(1)].join("");
}

const mayShare = (whole: Bytes, piece: Bytes): boolean =>
  piece.length < SHORTEST_VIEW || whole.length <= SHORT_PARENT || Math.clz32(piece.length) <= Math.clz32(whole.length);

/** `piece`, which was cut or made from `whole`, in a form that is safe to keep. */
export const pieceOf = (whole: Bytes, piece: Bytes): Bytes => (mayShare(whole, piece) ? piece : detach(piece));

/** The latest long copy, from which a parser that asks again and again for the rest of one text is served. */
let latest: { readonly whole: Bytes; readonly start: number; readonly copy: Bytes } | undefined;
onRelease(() => (latest = undefined));

/** `whole.slice(start, end)`, safe to keep. Neither offset is negative. */
export function substring(whole: Bytes, start: number, end = whole.length): Bytes {
  const piece = whole.slice(start, end);
  if (mayShare(whole, piece)) return piece;
  return piece.length < LONG_PIECE ? detach(piece) : longPiece(whole, start, piece);
}

function longPiece(whole: Bytes, start: number, piece: Bytes): Bytes {
  if (latest !== undefined && mayShare(latest.copy, piece) && latest.whole === whole) {
    const from = start - latest.start;
    const to = from + piece.length;
    if (from >= 0 && to <= latest.copy.length) return latest.copy.slice(from, to);
  }
  latest = { whole, start, copy: detach(piece) };
  return latest.copy;
}
