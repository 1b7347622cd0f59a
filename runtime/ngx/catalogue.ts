import type { Declaration, Entry, Property } from "./declare.js";
import { libraryEntries, libraryMethods } from "./library.js";
import { socketEntries, socketMethods } from "./socket/index.js";

/** The functions and values of the `ngx` table. */
export const NGX_ENTRIES: readonly Entry[] = [...socketEntries, ...libraryEntries];

export const NGX_PROPERTIES: readonly Property[] = [];

/** The whole API but for the modules, as the reference and `check` read it. */
export const CATALOGUE: readonly Declaration[] = [
  ...NGX_ENTRIES,
  ...NGX_PROPERTIES,
  ...socketMethods,
  ...libraryMethods,
];
