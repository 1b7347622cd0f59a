// Node throws at a head that HTTP/1 would send without a word. These rules leave it nothing to throw at.

import type { OutgoingHttpHeaders } from "node:http2";
import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";

const names = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** HTTP/2 forbids these in a response (RFC 9113, 8.2.2). */
const CONNECTION_SPECIFIC = names("connection http2-settings keep-alive proxy-connection te transfer-encoding upgrade");

/** Node sends each of these once. They hold lists, so their values can be joined. */
const LISTS = names("content-encoding content-language if-match if-none-match x-content-type-options");

/** Node sends each of these once, and they hold one value. */
const SINGLES = names(`access-control-allow-credentials access-control-max-age access-control-request-method age
  authorization content-length content-location content-md5 content-range content-type date dnt etag expires from host
  if-modified-since if-range if-unmodified-since last-modified location max-forwards proxy-authorization range referer
  retry-after tk upgrade-insecure-requests user-agent`);

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** `onDropped` hears of each line that is lost, other than those about the connection. */
export function responseFields(lines: readonly Bytes[], onDropped: (name: Bytes) => void): OutgoingHttpHeaders {
  const fields: Record<Bytes, Bytes[]> = Object.create(null);
  for (let index = 0; index < lines.length; index += 2) {
    const name = lowerCase(lines[index]);
    // A client refuses a value with white space around it.
    const value = lines[index + 1].replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
    const earlier = fields[name];
    if (CONNECTION_SPECIFIC.has(name)) continue;
    if (!TOKEN.test(name)) onDropped(lines[index]);
    else if (!earlier) fields[name] = [value];
    else if (LISTS.has(name)) earlier[0] += `, ${value}`;
    else if (!SINGLES.has(name)) earlier.push(value);
    else if (value !== earlier[0]) onDropped(lines[index]);
  }
  return fields;
}

/** They come before all other fields. */
export function pseudoHeader(fields: readonly Bytes[], name: Bytes): Bytes | undefined {
  for (let index = 0; fields[index]?.[0] === ":"; index += 2) if (fields[index] === name) return fields[index + 1];
  return undefined;
}

/** A request's header lines as HTTP/1 would have them: a Host, no pseudo-headers, and one Cookie (RFC 9113, 8.2.3). */
export function requestLines(fields: readonly Bytes[]): Bytes[] {
  const lines: Bytes[] = [];
  const cookies: Bytes[] = [];
  const authority = pseudoHeader(fields, ":authority");
  const hasHost = fields.some((text, index) => text === "host" && index % 2 === 0);
  if (authority !== undefined && !hasHost) lines.push("host", authority);
  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index];
    if (name === "cookie") cookies.push(fields[index + 1]);
    else if (name[0] !== ":") lines.push(name, fields[index + 1]);
  }
  if (cookies.length > 0) lines.push("cookie", cookies.join("; "));
  return lines;
}
