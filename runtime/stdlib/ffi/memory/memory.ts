import { type Bytes, chargeFor, luaError, reserveMemory } from "../../../vm/index.js";
import { spend } from "../../fuel.js";
import { Block, NOWHERE, type Place, Slab } from "./block.js";
import { advance, type Int, readInt64, writeInt64 } from "./int64.js";
import { MadeUpAddresses } from "./made-up-addresses.js";
import { StringCopies } from "./string-copies.js";

/** The process's memory, by real addresses. */
export interface ProcessMemory {
  addressOf(bytes: Buffer): number;
  move(to: Int, from: Int, length: number): void;
  fill(to: Int, byte: number, length: number): void;
  stringLength(address: Int): number;
}

const SLAB_SIZE = 4096;
const LARGEST_SHARING = 512;
/** What `malloc`, and so a slab, has of itself. */
const BASIC_ALIGNMENT = 16;
/** No system maps the first page, so an address in it is a NULL pointer plus an offset. */
const FIRST_PAGE = 4096;

/** The memory of one Lua world's cdata: its own blocks, and bare addresses where it may call C. */
export class Memory {
  readonly strings = new StringCopies((text) => {
    const { slab, start, size } = this.allocate(text.length + 1);
    slab.bytes.write(text, start, "latin1");
    return new Block(slab, start, size, true);
  });
  private slab = new Slab(SLAB_SIZE);
  private used = 0;
  private readonly madeUp = new MadeUpAddresses();
  /** The strings whose pointers were stored in C's memory, by the address of the pointer. */
  private readonly lentStrings = new Map<Int, Block>();
  /** A value at a bare address passes through here. */
  readonly scratch = this.allocate(BASIC_ALIGNMENT);

  /** `process` answers with the reason, if the process's memory is out of reach. */
  constructor(private readonly process: () => ProcessMemory | Bytes) {}

  /** Zeroed. A spare byte follows each block, so that a pointer to its end is in no other. */
  allocate(size: number, alignment = 1): Block {
    if (alignment > BASIC_ALIGNMENT) {
      const roomy = this.allocate(size + alignment);
      const padding = alignment - (Number(this.addressOf(roomy, 0)) % alignment);
      return new Block(roomy.slab, roomy.start + padding, size);
    }
    const room = size + BASIC_ALIGNMENT - (size % BASIC_ALIGNMENT);
    if (size > LARGEST_SHARING) {
      reserveMemory(room);
      return new Block(new Slab(room), 0, size);
    }
    if (this.used + room > SLAB_SIZE) {
      this.slab = new Slab(SLAB_SIZE);
      this.used = 0;
    }
    this.used += room;
    return new Block(this.slab, this.used - room, size);
  }

  addressOf(block: Block | undefined, offset: Int): Int {
    if (block === undefined) return offset;
    const { slab } = block;
    if (slab.address === 0) {
      const process = this.process();
      slab.address = typeof process === "string" ? this.madeUp.assign(slab) : process.addressOf(slab.bytes);
    }
    return advance(slab.address + block.start, offset, 1);
  }

  /** The pointer that is stored at an offset, with its block if that is known. */
  loadPointer(holder: Block, offset: Int, size: number): Place {
    const at = holder.locate(offset, size);
    const { view } = holder.slab;
    const address = size === 8 ? readInt64(view, at, false) : view.getUint32(at, true);
    if (address === 0) return NOWHERE;
    const block = holder.offsetOf(address) >= 0 ? holder : holder.targets?.get(offset as number);
    const inside = block === undefined ? -1 : block.offsetOf(address);
    return inside < 0 ? { block: undefined, offset: address } : { block, offset: inside };
  }

  storePointer(holder: Block | undefined, offset: Int, size: number, { block, offset: target }: Place): void {
    const carrier = holder ?? this.scratch;
    const at = carrier.locateForWriting(holder ? offset : 0, size);
    const address = this.addressOf(block, target);
    if (size === 8) writeInt64(carrier.slab.view, at, address);
    else carrier.slab.view.setUint32(at, Number(address), true);
    if (holder === undefined) {
      this.flush(offset, size);
      if (block?.isString) this.lentStrings.set(offset, block);
    } else if (block !== undefined && block !== holder) (holder.targets ??= new Map()).set(offset as number, block);
    else holder.targets?.delete(offset as number);
  }

  /** Copies a value at a bare address into `scratch`. */
  fetch(address: Int, size: number): Block {
    this.copy({ block: this.scratch, offset: 0 }, { block: undefined, offset: address }, size);
    return this.scratch;
  }

  /** Copies the value in `scratch` to a bare address. */
  flush(address: Int, size: number): void {
    this.copy({ block: undefined, offset: address }, { block: this.scratch, offset: 0 }, size);
  }

  copy(target: Place, source: Place, length: number): void {
    if (length === 0) return;
    spend(length >> 4);
    const [to, from] = [this.reach(target), this.reach(source)];
    const toAt = to.block?.locateForWriting(to.offset, length);
    const fromAt = from.block?.locate(from.offset, length);
    if (to.block === undefined || from.block === undefined) {
      return this.foreign.move(this.addressOf(to.block, to.offset), this.addressOf(from.block, from.offset), length);
    }
    from.block.slab.bytes.copy(to.block.slab.bytes, toAt, fromAt, fromAt! + length);
    copyTargets(to.block, to.offset as number, from.block, from.offset as number, length);
  }

  fill(target: Place, byte: number, length: number): void {
    if (length === 0) return;
    spend(length >> 4);
    const { block, offset } = this.reach(target);
    if (block === undefined) return this.foreign.fill(offset, byte, length);
    const at = block.locateForWriting(offset, length);
    block.slab.bytes.fill(byte, at, at + length);
  }

  /** Without a length, up to a zero byte or the end of the block. */
  readString(source: Place, length?: number): Bytes {
    if (length === 0) return "";
    const { block, offset } = this.reach(source);
    if (block === undefined) {
      length ??= this.foreign.stringLength(offset);
      const copy = { block: this.allocate(length), offset: 0 };
      this.copy(copy, source, length);
      return this.readString(copy, length);
    }
    const at = block.locate(offset, length ?? 0);
    const { bytes } = block.slab;
    length ??= Math.min((bytes.indexOf(0, at) >>> 0) - at, block.size - Number(offset));
    reserveMemory(length);
    return chargeFor(bytes.toString("latin1", at, at + length));
  }

  /** `length` may include the zero byte behind the text. */
  writeString(target: Place, text: Bytes, length: number): void {
    const { block, offset } = target;
    if (block === undefined || length > text.length + 1) {
      return this.copy(target, { block: this.strings.of(text), offset: 0 }, length);
    }
    // Programs often leave no room for the zero, and LuaJIT's padding forgives that.
    const at = block.locateForWriting(offset, Math.min(length, text.length));
    const { bytes } = block.slab;
    spend(length >> 4);
    bytes.write(text, at, length, "latin1");
    if (length > text.length && at + text.length < block.start + block.size) bytes[at + text.length] = 0;
  }

  private get foreign(): ProcessMemory {
    return this.process() as ProcessMemory;
  }

  /** The place, if it may be used: one that still has no block is in the process's memory. */
  private reach(place: Place): Place {
    const { offset: address } = place;
    if (place.block !== undefined) return place;
    if (address >= 0 && address < FIRST_PAGE) throw luaError("attempt to access memory through a NULL pointer");
    const process = this.process();
    if (typeof process !== "string") return place;
    const block = this.madeUp.find(Number(address));
    if (block === undefined) throw luaError(`cannot access memory that ffi did not allocate: ${process}`);
    return { block, offset: block.offsetOf(address) };
  }
}

/** The pointers among the bytes that were copied keep their blocks alive in the new place too. */
function copyTargets(to: Block, toOffset: number, { targets }: Block, fromOffset: number, length: number): void {
  if (targets === undefined) return;
  const offsets =
    length < targets.size ? Array.from({ length }, (_, index) => fromOffset + index) : [...targets.keys()];
  const copied = offsets.filter(
    (offset) => offset >= fromOffset && offset < fromOffset + length && targets.has(offset),
  );
  const blocks = copied.map((offset) => targets.get(offset)!);
  copied.forEach((offset, index) => (to.targets ??= new Map()).set(offset - fromOffset + toOffset, blocks[index]));
}
