import {
  FREE_PAGE_COUNT,
  FREE_RUNS,
  LARGEST_CHUNK_BITS,
  type Layout,
  OPEN_PAGES,
  PAGE_BYTES,
  PAGE_RECORD_WORDS,
  PAGE_WORDS,
} from "./layout.js";
import type { SharedMemory } from "./memory.js";
import { LINK_WORDS, linkAfter, makeEmpty, NEXT, unlink } from "./ring.js";

// A page's record, after its links.
/** In the first and last page of a run: its length, negative while it is free. */
const RUN_LENGTH = 2;
/** 0 for a run that is one allocation. */
const CHUNK_BITS = 3;
const CHUNKS_IN_USE = 4;
/** A chain through the first words of the chunks that were freed. */
const FREED_CHUNK = 5;

export const NO_MEMORY = 0;

const SMALLEST_CHUNK_BITS = 5;

/** nginx keeps a bitmap in one chunk of a page of the smallest ones. */
const chunksPerPage = (bits: number): number => (PAGE_BYTES >> bits) - (bits === SMALLEST_CHUNK_BITS ? 1 : 0);

const chunkBits = (bytes: number): number => Math.max(32 - Math.clz32(bytes - 1), SMALLEST_CHUNK_BITS);

/** The bytes that a request for so many takes. */
export const allocationSize = (bytes: number): number =>
  bytes <= PAGE_BYTES / 2 ? 1 << chunkBits(bytes) : Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES;

/** Divides pages as nginx's slab allocator does: into chunks of one size each, or in runs for larger requests. */
export class Allocator {
  constructor(
    private readonly memory: SharedMemory,
    private readonly layout: Layout,
  ) {}

  format(): void {
    const { memory, layout } = this;
    makeEmpty(memory, FREE_RUNS);
    for (let bits = 0; bits <= LARGEST_CHUNK_BITS; bits++) makeEmpty(memory, OPEN_PAGES + bits * LINK_WORDS);
    this.freeRun(layout.pageRecords, layout.pageCount);
  }

  /** An even address, or NO_MEMORY. */
  allocate(bytes: number): number {
    if (bytes <= PAGE_BYTES / 2) return this.allocateChunk(chunkBits(bytes));
    const page = this.allocateRun(Math.ceil(bytes / PAGE_BYTES), 0);
    return page === NO_MEMORY ? page : this.contentsOf(page);
  }

  free(address: number): void {
    const { memory, layout } = this;
    const { words } = memory;
    const page = layout.pageRecords + Math.floor((address - layout.pages) / PAGE_WORDS) * PAGE_RECORD_WORDS;
    const bits = words[page + CHUNK_BITS];
    const inUse = words[page + CHUNKS_IN_USE];
    if (bits > 0 && inUse > 1) {
      if (inUse === chunksPerPage(bits)) linkAfter(memory, OPEN_PAGES + bits * LINK_WORDS, page);
      memory.write(address, words[page + FREED_CHUNK]);
      memory.write(page + FREED_CHUNK, address);
      memory.write(page + CHUNKS_IN_USE, inUse - 1);
    } else {
      if (bits > 0) unlink(memory, page);
      this.freeRun(page, words[page + RUN_LENGTH]);
    }
  }

  private allocateChunk(bits: number): number {
    const { memory } = this;
    const { words } = memory;
    const open = OPEN_PAGES + bits * LINK_WORDS;
    let page = words[open + NEXT];
    if (page === open) {
      page = this.allocateRun(1, bits);
      if (page === NO_MEMORY) return page;
      memory.write(page + CHUNKS_IN_USE, 0);
      memory.write(page + FREED_CHUNK, NO_MEMORY);
      linkAfter(memory, open, page);
    }
    const inUse = words[page + CHUNKS_IN_USE];
    memory.write(page + CHUNKS_IN_USE, inUse + 1);
    if (inUse + 1 === chunksPerPage(bits)) unlink(memory, page);
    const freed = words[page + FREED_CHUNK];
    // With none freed, those in use are the page's first ones.
    if (freed === NO_MEMORY) return this.contentsOf(page) + (inUse << (bits - 2));
    memory.write(page + FREED_CHUNK, words[freed]);
    return freed;
  }

  /** Takes the pages from the first free run that has enough. */
  private allocateRun(length: number, bits: number): number {
    const { memory } = this;
    const { words } = memory;
    let page = words[FREE_RUNS + NEXT];
    while (page !== FREE_RUNS && -words[page + RUN_LENGTH] < length) page = words[page + NEXT];
    if (page === FREE_RUNS) return NO_MEMORY;
    const left = -words[page + RUN_LENGTH] - length;
    if (left > 0) {
      const rest = page + length * PAGE_RECORD_WORDS;
      this.markRun(rest, -left);
      linkAfter(memory, page, rest);
    }
    unlink(memory, page);
    this.markRun(page, length);
    memory.write(page + CHUNK_BITS, bits);
    memory.write(FREE_PAGE_COUNT, words[FREE_PAGE_COUNT] - length);
    return page;
  }

  /** Joins the run to its free neighbours. */
  private freeRun(page: number, length: number): void {
    const { memory, layout } = this;
    const { words } = memory;
    memory.write(FREE_PAGE_COUNT, words[FREE_PAGE_COUNT] + length);
    const following = page + length * PAGE_RECORD_WORDS;
    if (following < layout.pages && words[following + RUN_LENGTH] < 0) {
      length -= words[following + RUN_LENGTH];
      unlink(memory, following);
    }
    const freeBefore = page > layout.pageRecords ? -words[page - PAGE_RECORD_WORDS + RUN_LENGTH] : 0;
    if (freeBefore > 0) {
      page -= freeBefore * PAGE_RECORD_WORDS;
      length += freeBefore;
      unlink(memory, page);
    }
    this.markRun(page, -length);
    linkAfter(memory, FREE_RUNS, page);
  }

  private markRun(page: number, signedLength: number): void {
    this.memory.write(page + RUN_LENGTH, signedLength);
    this.memory.write(page + (Math.abs(signedLength) - 1) * PAGE_RECORD_WORDS + RUN_LENGTH, signedLength);
  }

  private contentsOf(page: number): number {
    return this.layout.pages + ((page - this.layout.pageRecords) / PAGE_RECORD_WORDS) * PAGE_WORDS;
  }
}
