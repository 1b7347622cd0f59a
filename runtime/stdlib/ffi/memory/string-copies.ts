import { type Bytes, KeyMap } from "../../../vm/index.js";
import type { Block } from "./block.js";

const GENERATION_BYTES = 2 << 20;
/** What an entry takes besides its bytes. */
const ENTRY_BYTES = 128;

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
    let block = this.recent.get(text);
    if (block !== undefined) return block;
    block = this.older.get(text) ?? this.copy(text);
    if (this.recentBytes > GENERATION_BYTES) {
      this.older = this.recent;
      this.recent = new KeyMap();
      this.recentBytes = 0;
    }
    this.recent.set(text, block);
    // A long string counts as half a generation, or a loop over a few of them would copy each again and again.
    this.recentBytes += Math.min(text.length + ENTRY_BYTES, GENERATION_BYTES / 2);
    return block;
  }
}
