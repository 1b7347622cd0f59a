import type { Bytes, Results } from "../vm/index.js";

/** `nil, err` */
export const failure = (error: Bytes): Results => [undefined, error];
