import { luaError } from "../../../vm/index.js";
import type { Int } from "./int64.js";

/** One ArrayBuffer. They are slow to make, so small blocks share one. */
export class Slab {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** 0 until something needs it. */
  address = 0;

  constructor(size: number) {
    const buffer = new ArrayBuffer(size);
    this.bytes = Buffer.from(buffer);
    this.view = new DataView(buffer);
  }
}

/** Memory that JavaScript owns. It lives as long as any cdata points into it. */
export class Block {
  /** The blocks that the pointers stored in this one lead into, by each pointer's offset. */
  targets: Map<number, Block> | undefined = undefined;

  constructor(
    readonly slab: Slab,
    readonly start: number,
    readonly size: number,
    /** The copy of a Lua string, which no write could change. */
    readonly isString = false,
  ) {}

  /** Where in the slab these bytes are. */
  locate(offset: Int, length: number): number {
    if (typeof offset === "number" && offset >= 0 && offset + length <= this.size) return this.start + offset;
    const what = this.isString ? `a string of ${this.size - 1} bytes` : `a C object of ${this.size} bytes`;
    throw luaError(`access outside ${what} (${length} at offset ${offset})`);
  }

  locateForWriting(offset: Int, length: number): number {
    if (this.isString) throw luaError("attempt to write into a Lua string");
    return this.locate(offset, length);
  }

  /** The offset of an address that lies in the block or just behind it, else -1. */
  offsetOf(address: Int): number {
    const offset =
      typeof address === "number" && this.slab.address !== 0 ? address - this.slab.address - this.start : -1;
    return offset >= 0 && offset <= this.size ? offset : -1;
  }
}

/** Where a pointer leads: to an offset in a block or, without one, to a bare address. */
export interface Place {
  readonly block: Block | undefined;
  readonly offset: Int;
}

export const NOWHERE: Place = { block: undefined, offset: 0 };
