import type { Bytes } from "../vm/index.js";

/** A query string without its `?`. As in nginx, an emptied one is not the same as none: `$args` is "" or nil. */
export type Query = Bytes | undefined;

/** What follows the path in a target. */
export const querySuffix = (query: Query): Bytes => (query ? `?${query}` : "");

export function splitTarget(target: Bytes): [path: Bytes, args: Query] {
  const mark = target.indexOf("?");
  return mark < 0 ? [target, undefined] : [target.slice(0, mark), target.slice(mark + 1)];
}
