import { MEMORY_HEADER_WORDS } from "./memory.js";
import { LINK_WORDS } from "./ring.js";

export const PAGE_BYTES = 4096;
export const PAGE_WORDS = PAGE_BYTES / 4;
/** Chunks are powers of two, up to half a page. */
export const LARGEST_CHUNK_BITS = 11;
export const PAGE_RECORD_WORDS = 8;

/** The zone's declared size, as a double. */
export const CAPACITY = MEMORY_HEADER_WORDS;
/** How many strings have been stored, as a double. */
export const TEXT_COUNT = CAPACITY + 2;
export const HASH_SEED = TEXT_COUNT + 2;
export const FREE_PAGE_COUNT = HASH_SEED + 1;
/** The heads of rings: entries from the most recently used on, runs of free pages, and pages with room by chunk size. */
export const RECENCY = FREE_PAGE_COUNT + 1;
export const FREE_RUNS = RECENCY + LINK_WORDS;
export const OPEN_PAGES = FREE_RUNS + LINK_WORDS;
export const BUCKETS = OPEN_PAGES + LINK_WORDS * (LARGEST_CHUNK_BITS + 1);

/** What nginx spends on a zone's header, and on each page's. */
const NGINX_HEADER_BYTES = 704;
const NGINX_PAGE_RECORD_BYTES = 24;

export interface Layout {
  readonly bucketCount: number;
  readonly pageCount: number;
  readonly pageRecords: number;
  readonly pages: number;
  readonly totalWords: number;
}

/** A zone has as many pages as nginx makes of the same size, so it holds as much; its own tables come on top. */
export function layoutOf(capacity: number): Layout {
  const records = Math.floor((capacity - NGINX_HEADER_BYTES) / (PAGE_BYTES + NGINX_PAGE_RECORD_BYTES));
  const headerPages = Math.ceil((NGINX_HEADER_BYTES + records * NGINX_PAGE_RECORD_BYTES) / PAGE_BYTES);
  const pageCount = Math.max(Math.min(records, Math.floor(capacity / PAGE_BYTES) - headerPages), 2);
  const bucketCount = 2 ** Math.ceil(Math.log2(pageCount * 16));
  const pageRecords = BUCKETS + bucketCount;
  const pages = pageRecords + pageCount * PAGE_RECORD_WORDS;
  return { bucketCount, pageCount, pageRecords, pages, totalWords: pages + pageCount * PAGE_WORDS };
}
