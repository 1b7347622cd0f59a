// Finding a header, an argument or a cookie by the name that a variable has for it.

import { type HeaderList, lowerCode } from "../../runtime/request/header-list.js";
import type { Query } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";

/** The headers whose values nginx joins. Of any other, a variable has the first. */
const SEPARATORS = new Map([
  ["cookie", "; "],
  ["x_forwarded_for", ", "],
  ["cache_control", ", "],
  ["link", ", "],
]);

const [SPACE, COMMA, DASH, SEMICOLON, EQUALS, UNDERSCORE] = Buffer.from(" ,-;=_");

function isHeaderNamed(header: Bytes, name: Bytes): boolean {
  if (header.length !== name.length) return false;
  for (let index = 0; index < name.length; index++) {
    const code = header.charCodeAt(index);
    if ((code === DASH ? UNDERSCORE : lowerCode(code)) !== name.charCodeAt(index)) return false;
  }
  return true;
}

/** `name` is in lower case, with `_` for `-`. */
export function headerValue(headers: HeaderList | undefined, name: Bytes): Bytes | undefined {
  const lines = headers?.raw ?? [];
  let joined: Bytes | undefined;
  for (let at = 0; at < lines.length; at += 2) {
    if (!isHeaderNamed(lines[at], name)) continue;
    if (joined === undefined) joined = lines[at + 1];
    else if (SEPARATORS.has(name)) joined += SEPARATORS.get(name) + lines[at + 1];
  }
  return joined;
}

function startsWithName(text: Bytes, at: number, name: Bytes): boolean {
  if (at + name.length > text.length) return false;
  for (let index = 0; index < name.length; index++) {
    if (lowerCode(text.charCodeAt(at + index)) !== name.charCodeAt(index)) return false;
  }
  return true;
}

function endOfField(text: Bytes, start: number, separator: Bytes): number {
  const end = text.indexOf(separator, start);
  return end < 0 ? text.length : end;
}

function afterSpaces(text: Bytes, at: number): number {
  while (at < text.length && text.charCodeAt(at) === SPACE) at++;
  return at;
}

/** The first argument of that name, in any case, that has a `=`. */
export function argumentValue(query: Query = "", name: Bytes): Bytes | undefined {
  for (let start = 0; start < query.length;) {
    const end = endOfField(query, start, "&");
    const equals = start + name.length;
    if (equals < end && query.charCodeAt(equals) === EQUALS && startsWithName(query, start, name)) {
      return query.slice(equals + 1, end);
    }
    start = end + 1;
  }
  return undefined;
}

/** What follows `name =` at that place, up to a semicolon. */
export function cookieAt(line: Bytes, at: number, name: Bytes): Bytes | undefined {
  if (!startsWithName(line, at, name)) return undefined;
  const equals = afterSpaces(line, at + name.length);
  if (line.charCodeAt(equals) !== EQUALS) return undefined;
  const start = afterSpaces(line, equals + 1);
  return line.slice(start, endOfField(line, start, ";"));
}

function nextCookie(line: Bytes, at: number): number {
  while (at < line.length) {
    const code = line.charCodeAt(at++);
    if (code === SEMICOLON || code === COMMA) break;
  }
  return afterSpaces(line, at);
}

/** As nginx reads Cookie headers: a name may follow a comma too, though a value runs on past one. */
export function cookieValue(lines: readonly Bytes[], name: Bytes): Bytes | undefined {
  for (const line of lines) {
    for (let at = 0; at < line.length; at = nextCookie(line, at)) {
      const value = cookieAt(line, at, name);
      if (value !== undefined) return value;
    }
  }
  return undefined;
}
