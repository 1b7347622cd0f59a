// Finding a header, an argument or a cookie by the name that a variable has for it.

import { type HeaderList, lowerCase } from "../../runtime/request/header-list.js";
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

/** The value of the first `name=value` among the pairs. Names match in any case. */
export function pairValue(pairs: readonly Bytes[], name: Bytes, tidy = (text: Bytes) => text): Bytes | undefined {
  for (const pair of pairs) {
    const equals = pair.indexOf("=");
    if (equals >= 0 && lowerCase(tidy(pair.slice(0, equals))) === name) return pair.slice(equals + 1);
  }
  return undefined;
}

export function cookieValue(pairs: readonly Bytes[], name: Bytes): Bytes | undefined {
  return pairValue(pairs, name, (text) => text.trim())?.replace(/^ +/, "");
}
