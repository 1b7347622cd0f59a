import { type HeaderList, lowerName } from "../../request/header-list.js";
import { IN_REQUEST } from "../../request/phase.js";
import type { Request } from "../../request/request.js";
import { cached } from "../../stdlib/string/cache.js";
import { type Bytes, isTruthy, luaError, type LuaValue, NONE, type Results } from "../../vm/index.js";
import { stringOf } from "../arguments.js";
import { escapeUri } from "../../codec/uri.js";
import { type Entry, ngxFunction } from "../declare.js";
import { changeHeader, DEFAULT_MAX_HEADERS, type HeaderRules, headerTable, headerValues } from "../header-tables.js";
import { optLimit } from "./line.js";

/** The headers that nginx keeps a place for, so that there is only one of each. */
export const SINGLE_REQUEST_HEADERS = new Set([
  "accept-encoding",
  "authorization",
  "connection",
  "content-length",
  "content-type",
  "expect",
  "host",
  "if-match",
  "if-modified-since",
  "if-none-match",
  "if-range",
  "if-unmodified-since",
  "keep-alive",
  "range",
  "referer",
  "transfer-encoding",
  "upgrade",
  "user-agent",
  "via",
  "x-real-ip",
]);

const INVALID_HOST = /\.\.|\/|^\.?(?::|$)/;

const rulesFor = cached((key): HeaderRules => {
  const name = escapeUri(key, "headerName");
  const lower = lowerName(name);
  return { name, lowerName: lower, single: SINGLE_REQUEST_HEADERS.has(lower), keepsEmpty: true };
});

/** False, with nothing changed, for a Host or a Content-Length that nginx refuses. */
export function changeRequestHeader(headers: HeaderList, key: Bytes, values: readonly Bytes[], adds: boolean): boolean {
  const rules = rulesFor(key);
  if (rules.lowerName === "host" && values.some((value) => value !== "" && INVALID_HOST.test(value))) return false;
  return changeHeader(headers, rules, values, adds);
}

function setHeader({ headers }: Request, key: LuaValue, values: readonly Bytes[], adds: boolean): Results {
  if (key === undefined) throw luaError("bad 'name' argument: string expected, got nil");
  if (!changeRequestHeader(headers, stringOf(key), values, adds)) throw luaError("failed to set header");
  return NONE;
}

const getHeaders = ngxFunction(
  {
    path: "ngx.req.get_headers",
    syntax: "headers, err = ngx.req.get_headers(max_headers?, raw?)",
    summary: "The request's headers as a table, by their lower-case names unless `raw`: the first 100.",
    phases: IN_REQUEST,
  },
  (runtime, max, raw) =>
    headerTable(runtime, runtime.request.headers, optLimit(max) ?? DEFAULT_MAX_HEADERS, isTruthy(raw)),
);

const set = ngxFunction(
  {
    path: "ngx.req.set_header",
    syntax: "ngx.req.set_header(name, value)",
    summary: "Replaces a request header: a string, an array for several lines, or nil to remove it.",
    phases: IN_REQUEST,
  },
  ({ request }, name, value) => setHeader(request, name, headerValues(value), false),
);

const clear = ngxFunction(
  {
    path: "ngx.req.clear_header",
    syntax: "ngx.req.clear_header(name)",
    summary: "Removes a request header.",
    phases: IN_REQUEST,
  },
  ({ request }, name) => setHeader(request, stringOf(name), [], false),
);

const rawHeader = ngxFunction(
  {
    path: "ngx.req.raw_header",
    syntax: "text = ngx.req.raw_header(no_request_line?)",
    summary: "The request line and the headers as the client sent them.",
    phases: IN_REQUEST,
  },
  ({ request }, withoutLine) => {
    const head = request.main.host.rawHeader();
    return isTruthy(withoutLine) ? head.slice(head.indexOf("\n") + 1) : head;
  },
);

export const addRequestHeader = ngxFunction(
  {
    path: "ngx_req.add_header",
    syntax: "ngx_req.add_header(name, value)",
    summary: "Adds a request header, and keeps those of the same name.",
    phases: IN_REQUEST,
  },
  ({ request }, name, value) => {
    if (name !== undefined && value === undefined) {
      throw luaError("bad 'value' argument: string or table expected, got nil");
    }
    const values = headerValues(value);
    if (name !== undefined && values.length === 0) throw luaError("bad 'value' argument: non-empty table expected");
    return setHeader(request, name, values, true);
  },
);

export const headerEntries: readonly Entry[] = [getHeaders, set, clear, rawHeader];
