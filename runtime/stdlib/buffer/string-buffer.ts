import { type Bytes, checkGrowth, flatten, LARGE_STRING, noteCreation, noteRelease } from "../../vm/index.js";
import { reserveMemory, substring } from "../../vm/index.js";
import type { Addressable } from "../ffi/data/convert.js";
import type { World } from "../ffi/data/world.js";
import type { Block, Place } from "../ffi/memory/block.js";
import type { Memory } from "../ffi/memory/memory.js";
import type { Dictionaries } from "./encode.js";

/** A buffer asks for room whenever its length passes a multiple of 2 to this power. */
const STEP_BITS = 16;
const LEAST_ROOM = 32;

/** The part of a block from `offset` to its end. */
class Span implements Place {
  offset = 0;

  constructor(
    private readonly memory: Memory,
    readonly block: Block,
  ) {}

  get length(): number {
    return this.block.size - this.offset;
  }

  peek(length = Infinity): Bytes {
    return this.memory.readString(this, Math.min(length, this.length));
  }

  take(length: number): Bytes {
    const taken = this.peek(length);
    this.offset += taken.length;
    return taken;
  }
}

export class StringBuffer implements Addressable {
  private text: Bytes = "";
  /** Holds the contents in place of `text` once ffi has a pointer to them, through which it may write. */
  private exposed: Span | undefined = undefined;
  /** What `reserve` gave out, and `commit` has not yet taken. */
  private room: Span | undefined = undefined;

  constructor(readonly dictionaries: Dictionaries) {
    noteCreation(this);
  }

  get data(): Bytes {
    return this.exposed?.peek() ?? this.text;
  }

  set data(text: Bytes) {
    this.text = text;
    this.exposed = undefined;
  }

  get length(): number {
    return (this.exposed ?? this.text).length;
  }

  get reserved(): number {
    return this.room?.length ?? 0;
  }

  append(bytes: Bytes): void {
    checkGrowth(this);
    const { data } = this;
    const length = data.length + bytes.length;
    const isStep = length >> STEP_BITS !== data.length >> STEP_BITS;
    const doubles = Math.clz32(length) !== Math.clz32(data.length);
    if (isStep || doubles) reserveMemory(length, data.length > length / 2);
    this.data = data + bytes;
    // A rope would take its memory only when it is read.
    if (doubles && length > LARGE_STRING) flatten(this.text);
  }

  take(length: number): Bytes {
    noteRelease(this);
    if (this.exposed !== undefined) return this.exposed.take(length);
    const taken = substring(this.text, 0, length);
    this.text = substring(this.text, length);
    return taken;
  }

  placeIn({ memory }: World): Place {
    if (this.exposed === undefined) {
      this.exposed = new Span(memory, memory.allocate(this.text.length));
      memory.writeString(this.exposed, this.text, this.text.length);
      this.text = "";
    }
    return this.exposed;
  }

  reserve({ memory }: World, length: number): Place {
    if (this.room === undefined || this.room.length < length) {
      this.room = new Span(memory, memory.allocate(Math.max(length, LEAST_ROOM)));
    }
    return this.room;
  }

  commit(length: number): void {
    this.append(this.room?.take(length) ?? "");
  }
}
