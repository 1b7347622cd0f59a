import type { Declaration, Entry } from "./declare.js";

/** The parts of `ngx` that need no request: time, encodings, digests, regular expressions, shared dictionaries. */
export const libraryEntries: readonly Entry[] = [];

/** The methods of their objects, for the API reference. */
export const libraryMethods: readonly Declaration[] = [];
