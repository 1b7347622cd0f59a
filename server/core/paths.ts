import { unescapeUri } from "../../runtime/codec/uri.js";
import { type Query, splitTarget } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";

const NEEDS_WORK = /%|\/[/.]/;

/** Decodes, merges slashes and resolves dots, in that order. Undefined for a path that nginx refuses. */
export function normalisePath(path: Bytes, mergesSlashes: boolean): Bytes | undefined {
  if (path[0] !== "/") return undefined;
  if (!NEEDS_WORK.test(path)) return path;
  if (/%(?![\da-f]{2})|%00/i.test(path)) return undefined;
  const segments = unescapeUri(path, "keep").slice(1).split("/");
  const kept: Bytes[] = [];
  for (const [index, segment] of segments.entries()) {
    if (segment === ".." && kept.pop() === undefined) return undefined;
    const isDropped = segment === "." || segment === ".." || (segment === "" && mergesSlashes);
    if (!isDropped) kept.push(segment);
    else if (index === segments.length - 1) kept.push("");
  }
  return `/${kept.join("/")}`;
}

/** A target without its query and its fragment. */
export function pathOf(target: Bytes): Bytes {
  const end = target.search(/[?#]/);
  return end < 0 ? target : target.slice(0, end);
}

/** Whether the client escaped any of the path, or sent a plus in it. Its captures are then escaped again in a script. */
export const hasEscapes = (target: Bytes): boolean => /^[^?#]*[%+]/.test(target);

/** A target that a directive has made from variables. nginx gives it an empty query if it has none. */
export function splitExpanded(target: Bytes): [path: Bytes, args: Query] {
  const [path, args = ""] = splitTarget(target);
  return [path, args];
}

/** Whether a path could climb out of the folder that it is added to. A backslash separates on Windows. */
export const climbs = (path: Bytes): boolean => /(?:^|[/\\])\.\.(?:[/\\]|$)|\0/.test(path);

/** The path as a site that is mounted at `mount` sees it. Undefined if it lies outside. */
export const belowMount = (path: Bytes, mount: Bytes): Bytes | undefined =>
  path === mount || path.startsWith(`${mount}/`) ? path.slice(mount.length) || "/" : undefined;
