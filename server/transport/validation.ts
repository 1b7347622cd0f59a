// What nginx checks before a request reaches any phase.

import { HeaderList, lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";
import type { Settings } from "../core/site/settings.js";
import { HEADER_TOO_LARGE } from "../core/status.js";
import { hostName, type HttpClient } from "./client.js";
import type { Refusal } from "./incoming.js";

export const INVALID_REQUEST: Refusal = [400, "client sent invalid request"];

export const methodRefusal = (method: Bytes): Refusal => [405, `client sent ${method} method`];

const ODD_NAME = /[^A-Za-z\d-]/;
const ODD_BEYOND_UNDERSCORE = /[^\w-]/;
const SINGLE = /^(host|authorization|expect|if-(un)?modified-since|if-(none-)?match|if-range|content-range)$/i;
/** Of a target such as `http://host/path`, for which nginx is stricter than for the header. */
const AUTHORITY = /^(?:[\w.-]*|\[[\w:.~!$&'()*+,;=-]*\])(?::\d*)?$/;
const PLAIN_HOST = /^[\w-]+(?:\.[\w-]+)*(?::\d+)?$/;

/** Drops headers with odd names, which could otherwise pose as others in `$http_*`. */
export function validHeaders(lines: Bytes[], settings: Settings): HeaderList {
  if (!settings.ignore_invalid_headers) return new HeaderList(lines);
  const odd = settings.underscores_in_headers ? ODD_BEYOND_UNDERSCORE : ODD_NAME;
  let kept = lines;
  for (let index = lines.length - 2; index >= 0; index -= 2) {
    if (!odd.test(lines[index])) continue;
    if (kept === lines) kept = [...lines];
    kept.splice(index, 2);
  }
  return new HeaderList(kept);
}

export function refusalOf({ request, settings }: Exchange, client: HttpClient): Refusal | undefined {
  const size = Math.max(settings.large_client_header_buffers.size, settings.client_header_buffer_size);
  const { headers, httpVersion, method } = request;
  const lines = headers.raw;
  if (client.target.length > size) return [414, "client sent too long URI"];
  for (let index = 0; index < lines.length; index += 2) {
    const name = lines[index];
    if (name.length + lines[index + 1].length > size) return [HEADER_TOO_LARGE, "client sent too long header line"];
    if (name.length === 17 && lowerCase(name) === "transfer-encoding") {
      if (httpVersion < 1.1) return [400, 'client sent HTTP/1.0 request with "Transfer-Encoding" header'];
      if (headers.getAll(name).length > 1) return [400, `client sent duplicate header line: "${name}"`];
      if (lowerCase(lines[index + 1]) !== "chunked") return [501, 'client sent unknown "Transfer-Encoding"'];
    }
    if (index > 0 && SINGLE.test(name) && headers.getAll(name).length > 1) {
      return [400, `client sent duplicate header line: "${name}"`];
    }
  }
  if (client.authority !== undefined && !AUTHORITY.test(client.authority)) return INVALID_REQUEST;
  const host = client.authority ?? headers.get("Host");
  if (host === undefined && httpVersion === 1.1) return [400, 'client sent HTTP/1.1 request without "Host" header'];
  if (host !== undefined && !PLAIN_HOST.test(host) && !hostName(host)) return [400, "client sent invalid host header"];
  if (method === "TRACE" || method === "CONNECT") return methodRefusal(method);
  return undefined;
}
