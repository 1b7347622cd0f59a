import { type Bytes, chargeFor, KeyMap, onRelease } from "../../../vm/index.js";
import type { Block } from "./block.js";

const GENERATION_BYTES = 2 << 20;
/** What an entry takes besides its bytes. */
const ENTRY_BYTES = 128;
const LONG_STRING = 1 << 20;
const LONG_COPIES = 4;

/** Long strings are remembered only so that a loop need not copy one again and again. They may go at any time. */
let longCopies = new WeakMap<StringCopies, [text: Bytes, block: Block][]>();
onRelease(() => (longCopies = new WeakMap()));

/**
 * The copies that C sees of Lua's strings. In LuaJIT such a pointer is good while the string lives, which cannot be
 * known here. So a copy stays until 2 MB of other strings have been used, and while any cdata holds on to it.
 */
export class StringCopies {
  private recent = new KeyMap<Bytes, Block>();
  private older = new KeyMap<Bytes, Block>();
  private recentBytes = 0;

  constructor(private readonly copy: (text: Bytes) => Block) {}

  of(text: Bytes): Block {
    if (text.length > LONG_STRING) return this.ofLong(text);
    let block = this.recent.get(text);
    if (block !== undefined) return block;
    block = this.older.get(text) ?? this.copy(text);
    if (this.recentBytes > GENERATION_BYTES) {
      this.older = this.recent;
      this.recent = new KeyMap();
      this.recentBytes = 0;
    }
    this.recent.set(text, block);
    this.recentBytes += text.length + ENTRY_BYTES;
    return block;
  }

  private ofLong(text: Bytes): Block {
    const copies = longCopies.get(this) ?? [];
    const known = copies.find(([original]) => original === text);
    if (known !== undefined) return known[1];
    const block = this.copy(chargeFor(text));
    longCopies.set(this, [[text, block], ...copies.slice(0, LONG_COPIES - 1)]);
    return block;
  }
}
