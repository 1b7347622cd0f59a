/** A pattern that cannot be compiled, or a match that cannot be finished. The message is ngx_lua's, in bytes. */
export class RegexError extends Error {}

/** PCRE's codes for a match that cannot be finished. */
export enum MatchFailure {
  MatchLimit = -8,
  BadUtf8 = -10,
  BadUtf8Offset = -11,
  NotForLongestMatch = -16,
  RecursionLimit = -21,
  BadOffset = -24,
  RecursionLoop = -26,
}

export const matchError = (failure: MatchFailure): RegexError => new RegexError(`pcre_exec() failed: ${failure}`);
