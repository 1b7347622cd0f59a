// A response's header lines, in nginx's order.

import { formatHttpDate } from "../../runtime/codec/http-date.js";
import { lowerName } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";
import { SERVER_NAME } from "../core/status.js";

let dateSecond = -1;
let dateText = "";

function dateAt(milliseconds: number): Bytes {
  const second = Math.floor(milliseconds / 1000);
  if (second !== dateSecond) dateText = formatHttpDate((dateSecond = second));
  return dateText;
}

/** `transport` says how the connection is used. Whatever a handler says of that is left out: it could only be wrong. */
export function headLines({ request, output, worker }: Exchange, transport: readonly Bytes[]): Bytes[] {
  const own = request.response.headers.raw;
  const { suppressed } = output;
  let server = suppressed?.has("server") ? undefined : SERVER_NAME;
  let date = suppressed?.has("date") ? undefined : dateAt(worker.clock.now());
  let type: Bytes | undefined;
  let length: Bytes | undefined;
  let others: Bytes[] | undefined;
  for (let index = 0; index < own.length; index += 2) {
    const name = lowerName(own[index]);
    const value = own[index + 1];
    if (name === "content-type") type = value;
    else if (name === "content-length") length = value;
    else if (name === "server") server = value;
    else if (name === "date") date = value;
    // Node throws at this one unless the body is chunked.
    else if (name === "trailer" && !transport.includes("chunked")) continue;
    else if (name !== "connection" && name !== "transfer-encoding") (others ??= []).push(own[index], value);
  }
  const lines: Bytes[] = [];
  if (server) lines.push("Server", server);
  if (date) lines.push("Date", date);
  if (type) lines.push("Content-Type", type);
  if (length) lines.push("Content-Length", length);
  for (const text of transport) lines.push(text);
  return others ? lines.concat(others) : lines;
}

/** False if no two names are alike in their length and first letter, as in most heads. */
function mayRepeat(lines: readonly Bytes[]): boolean {
  const initial = (name: Bytes) => name.charCodeAt(0) | 0x20;
  for (let one = 2; one < lines.length; one += 2) {
    for (let other = 0; other < one; other += 2) {
      if (lines[one].length === lines[other].length && initial(lines[one]) === initial(lines[other])) return true;
    }
  }
  return false;
}

/** Once a header has been set on a Node response, `writeHead` keeps only the last of each name that is not grouped. */
export function grouped(lines: Bytes[]): (Bytes | Bytes[])[] {
  if (!mayRepeat(lines)) return lines;
  const result: (Bytes | Bytes[])[] = [];
  const places = new Map<Bytes, number>();
  for (let index = 0; index < lines.length; index += 2) {
    const key = lines[index].toLowerCase();
    const place = places.get(key);
    if (place === undefined) places.set(key, result.push(lines[index], lines[index + 1]) - 1);
    else result[place] = [result[place], lines[index + 1]].flat();
  }
  return result;
}
