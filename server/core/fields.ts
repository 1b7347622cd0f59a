// Finding a header, an argument or a cookie by the name that a variable has for it.

import { type HeaderList, lowerCase } from "../../runtime/request/header-list.js";
import type { Query } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";

/** The headers whose values nginx joins. Of any other, a variable has the first. */
const SEPARATORS = new Map([
  ["cookie", "; "],
  ["x_forwarded_for", ", "],
  ["cache_control", ", "],
  ["link", ", "],
]);

/** `name` is in lower case, with `_` for `-`. */
export function headerValue(headers: HeaderList | undefined, name: Bytes): Bytes | undefined {
  const values: Bytes[] = [];
  headers?.forEach((value, key) => {
    if (key.length === name.length && lowerCase(key).replaceAll("-", "_") === name) values.push(value);
  });
  const separator = SEPARATORS.get(name);
  return separator && values.length > 1 ? values.join(separator) : values[0];
}

/** The first argument of that name, in any case, that has a `=`. */
export function argumentValue(query: Query, name: Bytes): Bytes | undefined {
  const pair = query?.split("&").find((pair) => pair[name.length] === "=" && startsWithName(pair, 0, name));
  return pair?.slice(name.length + 1);
}

const startsWithName = (text: Bytes, at: number, name: Bytes): boolean =>
  lowerCase(text.slice(at, at + name.length)) === name;

/** What follows `name =` at that place, up to a semicolon. */
export function cookieAt(line: Bytes, at: number, name: Bytes): Bytes | undefined {
  return startsWithName(line, at, name) ? /^ *= *([^;]*)/.exec(line.slice(at + name.length))?.[1] : undefined;
}

/** As nginx reads Cookie headers: a name may follow a comma too, though a value runs on past one. */
export function cookieValue(lines: readonly Bytes[], name: Bytes): Bytes | undefined {
  for (const line of lines) {
    for (const { index, 0: separator } of line.matchAll(/^|[;,] */g)) {
      const value = cookieAt(line, index + separator.length, name);
      if (value !== undefined) return value;
    }
  }
  return undefined;
}
