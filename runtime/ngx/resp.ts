import { HeaderList, lowerName, sameName } from "../request/header-list.js";
import { LogLevel } from "../request/log.js";
import { IN_REQUEST } from "../request/phase.js";
import type { Request } from "../request/request.js";
import { cached } from "../stdlib/string/cache.js";
import { type Bytes, isTruthy, luaError, LuaTable, type LuaValue, NONE, optInteger } from "../vm/index.js";
import { checkString, toNumber, typeName } from "../vm/index.js";
import { stringOf } from "./arguments.js";
import { escapeUri } from "../codec/uri.js";
import { type Entry, ngxFunction, ngxProxy } from "./declare.js";
import { changeHeader, DEFAULT_MAX_HEADERS, type HeaderRules, headerTable, headerValues } from "./header-tables.js";

const SINGLE_HEADERS = new Set([
  "accept-ranges",
  "content-encoding",
  "content-length",
  "content-range",
  "content-type",
  "date",
  "etag",
  "expires",
  "last-modified",
  "location",
  "refresh",
  "server",
]);

const rulesAsGiven = cached((key): HeaderRules => {
  const given = escapeUri(key, "headerName");
  const lower = lowerName(given);
  const name = lower === "content-type" ? "Content-Type" : given;
  return { name, lowerName: lower, single: SINGLE_HEADERS.has(lower), keepsEmpty: false };
});

const rulesWithDashes = cached((key) => rulesAsGiven(key.replaceAll("_", "-")));

function rulesFor({ settings }: Request, key: LuaValue): HeaderRules {
  return settings.transformUnderscores ? rulesWithDashes(stringOf(key)) : rulesAsGiven(stringOf(key));
}

function setHeader(request: Request, key: LuaValue, values: readonly Bytes[], adds: boolean): void {
  const { response } = request;
  if (response.isCommitted) {
    return request.log(LogLevel.Error, "attempt to set ngx.header.HEADER after sending out response headers");
  }
  const rules = rulesFor(request, key);
  if (rules.name === "") return;
  if (!changeHeader(response.headers, rules, values, adds)) throw luaError("failed to set header");
  if (rules.lowerName === "content-type") response.typeRemoved = !values.at(-1);
}

const header = ngxProxy(
  {
    path: "ngx.header",
    syntax: "ngx.header.HEADER = value",
    summary: "The response's headers: a string, an array for several lines, or nil to remove one.",
    phases: IN_REQUEST,
  },
  ({ request }, key) => {
    const values = request.response.headers.getAll(rulesFor(request, key).name);
    return values.length > 1 ? LuaTable.fromList(values) : values[0];
  },
  ({ request }, key, value) => setHeader(request, key, headerValues(value), false),
);

/** nginx lists some headers first, and always in lower case. */
function listedHeaders({ response, host }: Request): HeaderList {
  const listed = new HeaderList();
  const type = response.headers.get("Content-Type");
  if (type !== undefined) listed.add("content-type", type);
  for (const [name, value] of host.transportHeaders?.() ?? []) listed.add(name, value);
  response.headers.forEach((value, name) => {
    if (!sameName(name, "Content-Type")) listed.add(name, value);
  });
  return listed;
}

const getHeaders = ngxFunction(
  {
    path: "ngx.resp.get_headers",
    syntax: "headers, err = ngx.resp.get_headers(max_headers?, raw?)",
    summary: "The response's headers as a table, by their lower-case names unless `raw`.",
    phases: IN_REQUEST,
  },
  (runtime, max, raw) =>
    headerTable(runtime, listedHeaders(runtime.request), optInteger(max, 1, DEFAULT_MAX_HEADERS), isTruthy(raw)),
);

const addHeader = ngxFunction(
  {
    path: "ngx_resp.add_header",
    syntax: "ngx_resp.add_header(name, value)",
    summary: "Adds a response header, and keeps those of the same name.",
    phases: IN_REQUEST,
  },
  ({ request }, key, value) => {
    if (value === undefined) throw luaError("invalid header value");
    const values = headerValues(value);
    if (values.length > 0) setHeader(request, key, values, true);
    return NONE;
  },
);

/** For `ngx.status` too. */
export function setStatus(request: Request, value: LuaValue, reason?: Bytes): void {
  const number = toNumber(value);
  if (number === undefined) throw luaError(`bad value for ngx.status: cannot convert '${typeName(value)}' to 'int'`);
  const { response } = request;
  const status = Math.trunc(number);
  if (response.isCommitted) {
    return request.log(LogLevel.Error, "attempt to set ngx.status after sending out response headers");
  }
  if (!(status >= 100 && status <= 999)) return request.log(LogLevel.Error, `invalid HTTP status code ${status}`);
  response.status = status;
  response.errorStatus = 0;
  response.reason = reason && status !== 101 ? [status, escapeUri(reason, "headerValue")] : undefined;
}

const setStatusAndReason = ngxFunction(
  {
    path: "ngx_resp.set_status",
    syntax: "ngx_resp.set_status(status, reason?)",
    summary: "Sets the response's status, and the phrase that follows it.",
    phases: IN_REQUEST,
  },
  ({ request }, status, reason) => {
    setStatus(request, status, reason === undefined ? undefined : checkString(reason, 2));
    return NONE;
  },
);

const bypassConditions = ngxFunction(
  {
    path: "ngx_resp.bypass_if_checks",
    syntax: "ngx_resp.bypass_if_checks()",
    summary: "Keeps `If-Match`, `If-None-Match` and the like from turning the response into a 304 or a 412.",
    phases: IN_REQUEST,
  },
  ({ request }) => {
    request.response.ignoresConditions = true;
    return NONE;
  },
);

/** Those of the module `ngx.resp`. */
export const respModuleEntries: readonly Entry[] = [addHeader, setStatusAndReason, bypassConditions];

export const respEntries: readonly Entry[] = [header, getHeaders];
