import type { Bytes } from "../../vm/index.js";

const MAX_ENTRIES = 1024;
const MAX_KEY_LENGTH = 4096;
/** What is compiled may take a hundred times the room of its text. */
const MAX_TOTAL_LENGTH = 64 * 1024;

/** Remembers what `compile` made of each text. Texts may come from users' data, so the memory is bounded. */
export function cached<T>(compile: (text: Bytes) => T): (text: Bytes) => T {
  const known = new Map<Bytes, T>();
  let totalLength = 0;
  function add(text: Bytes): T {
    if (text.length > MAX_KEY_LENGTH) return compile(text);
    if (known.size >= MAX_ENTRIES || totalLength >= MAX_TOTAL_LENGTH) {
      known.clear();
      totalLength = 0;
    }
    totalLength += text.length;
    const compiled = compile(text);
    known.set(text, compiled);
    return compiled;
  }
  return (text) => known.get(text) ?? add(text);
}
