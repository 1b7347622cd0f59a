import { base64Entries } from "./codec/base64.js";
import { digestEntries } from "./codec/digests.js";
import { escapingEntries } from "./codec/escaping.js";
import { timeEntries } from "./codec/time.js";
import type { Declaration, Entry } from "./declare.js";
import { regexEntries } from "./re/index.js";
import { sharedEntry } from "./shared/index.js";
import { dictionaryMethods } from "./shared/methods.js";

/** The parts of `ngx` that need no request: time, encodings, digests, regular expressions, shared dictionaries. */
export const libraryEntries: readonly Entry[] = [
  ...timeEntries,
  ...escapingEntries,
  ...base64Entries,
  ...digestEntries,
  ...regexEntries,
  sharedEntry,
];

/** The methods of their objects, for the API reference. */
export const libraryMethods: readonly Declaration[] = dictionaryMethods;
