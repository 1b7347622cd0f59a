import { escapeUri } from "../../runtime/codec/uri.js";
import { changeRequestHeader, SINGLE_REQUEST_HEADERS } from "../../runtime/ngx/req/headers.js";
import { type HeaderList, lowerCase, sameName } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import { NGX_ERROR } from "../../runtime/request/verdict.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { UP_TO_IF } from "../config/scope.js";
import { list, type Setting, type Summary } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { integer } from "../config/values.js";
import { mediaType } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { abort } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { expand } from "../core/variables.js";

/** The response headers that nginx keeps a place for, and that `-a` therefore refuses. */
const BUILT_IN =
  /^(server|date|content-(encoding|range|length|type)|location|refresh|last-modified|accept-ranges|www-authenticate|expires|e-tag|cache-control)$/i;

/** An empty value removes the header. A name that ends in `*` stands for all that begin in that way. */
interface Header {
  readonly name: Bytes;
  readonly value: Template;
}

/** One directive. */
interface Edit {
  readonly headers: Header[];
  readonly statuses: number[];
  readonly types: Bytes[];
  /** `-r` */
  onlyIfPresent: boolean;
  /** `-a` */
  appends: boolean;
}

function readHeader(reading: Reading, text: Bytes): Header {
  const [, name, value] = /^\s*(\S[^\s:]*)[\s:]*(.*)$/s.exec(text) ?? [];
  if (!name) throw reading.mistake(`${reading.name}: no key found in the header argument: ${text}`);
  if (name === "*") throw reading.mistake(`${reading.name}: wildcard key too short: ${text}`);
  return { name: escapeUri(name, "headerName"), value: reading.name.includes("clear") ? "" : reading.template(value) };
}

function readEdit(reading: Reading): Edit[] {
  const edit: Edit = { headers: [], statuses: [], types: [], onlyIfPresent: false, appends: false };
  const isInput = reading.name.includes("input");
  const args = [...reading.args];
  const wordsAfter = (option: Bytes): Bytes[] => {
    const words = args.shift();
    if (words === undefined) throw reading.mistake(`${reading.name}: option ${option} takes an argument`);
    return words.match(/[^\s;]+/g) ?? [];
  };
  for (let arg = args.shift(); arg !== undefined; arg = args.shift()) {
    if (arg === "-s" && !isInput) edit.statuses.push(...wordsAfter(arg).map((code) => integer(code, reading)));
    else if (arg === "-t") edit.types.push(...wordsAfter(arg));
    else if (arg === "-r" && isInput) edit.onlyIfPresent = true;
    else if (arg === "-a" && reading.name === "more_set_headers") edit.appends = true;
    else if (arg[0] === "-") throw reading.mistake(`${reading.name}: invalid option name: "${arg}"`);
    else if (arg !== "") edit.headers.push(readHeader(reading, arg));
  }
  const single = edit.appends && edit.headers.find(({ name }) => BUILT_IN.test(name));
  if (single) throw reading.mistake(`${reading.name}: can not append builtin headers "${single.name}"`);
  return [edit];
}

/** Unlike nginx's own lists, these add to the inherited ones. */
const edits = (summaries: Summary): Setting<readonly Edit[]> => ({
  ...list(summaries, { in: UP_TO_IF, args: [1, Infinity] }, readEdit),
  merge: (own, inherited) => [...inherited, ...own],
});

const allows = <Value>(wanted: readonly Value[], value: Value): boolean =>
  wanted.length === 0 || wanted.includes(value);

/** The headers that a name stands for, as they are spelled in the list. */
function namesIn({ raw }: HeaderList, name: Bytes): Bytes[] {
  const start = name.endsWith("*") ? lowerCase(name.slice(0, -1)) : undefined;
  const matches = (other: Bytes) => (start === undefined ? sameName(other, name) : lowerCase(other).startsWith(start));
  return raw.filter((other, index) => index % 2 === 0 && matches(other));
}

function refuseValue({ request }: Exchange, name: Bytes, value: Bytes): number {
  request.log(LogLevel.Error, `invalid value "${value}" for the header "${name}"`);
  return NGX_ERROR;
}

function setResponseHeader({ request, output }: Exchange, name: Bytes, value: Bytes): void {
  const { headers } = request.response;
  const isBuiltIn = BUILT_IN.test(name);
  // No wildcard reaches the type and the length, which nginx keeps apart from the other headers.
  const present = isBuiltIn
    ? [name]
    : namesIn(headers, name).filter((other) => !/^content-(type|length)$/i.test(other));
  const kept = value === "" ? undefined : (present[0] ?? name);
  for (const other of present) if (kept === undefined || !sameName(other, kept)) headers.delete(other);
  if (kept === undefined) return void (output.suppressed ??= new Set()).add(lowerCase(name));
  headers.set(kept, value);
  if (sameName(name, "Location")) output.ownRedirect = value;
}

function editResponse(exchange: Exchange, edits: readonly Edit[]): number | undefined {
  const { headers, status } = exchange.request.response;
  for (const edit of edits) {
    if (!allows(edit.statuses, status)) continue;
    if (edit.types.length > 0) {
      if (!edit.types.includes(mediaType(headers.get("Content-Type") ?? exchange.output.droppedType))) continue;
    }
    for (const { name, value: template } of edit.headers) {
      const value = escapeUri(expand(exchange, template), "headerValue");
      if (sameName(name, "Content-Length") && !/^\d{0,18}$/.test(value)) return refuseValue(exchange, name, value);
      if (!edit.appends) setResponseHeader(exchange, name, value);
      else if (value !== "") headers.add(name, value);
    }
  }
  return undefined;
}

/** When a subrequest gains one of the headers that nginx itself knows, its parents do too. Their bodies stay their own. */
function shareWithParents({ parent }: Exchange, name: Bytes, value: Bytes): void {
  if (!SINGLE_REQUEST_HEADERS.has(lowerCase(name)) || /^(content-length|transfer-encoding)$/i.test(name)) return;
  for (let outer = parent; outer; outer = outer.parent) outer.request.headers.set(name, value);
}

function editRequest(exchange: Exchange, edits: readonly Edit[]): Outcome {
  const { headers } = exchange.request;
  for (const edit of edits) {
    if (!allows(edit.types, headers.get("Content-Type"))) continue;
    for (const { name, value: template } of edit.headers) {
      const value = escapeUri(expand(exchange, template), "headerValue");
      const present = namesIn(headers, name);
      if (value === "") {
        for (const other of present) headers.delete(other);
        continue;
      }
      const spelling = present.find((other) => sameName(other, name));
      if (edit.onlyIfPresent && spelling === undefined) continue;
      if (!changeRequestHeader(headers, spelling ?? name, [value], false)) {
        return abort(exchange, refuseValue(exchange, name, value));
      }
      if (spelling === undefined) shareWithParents(exchange, name, value);
      if (sameName(name, "Connection") && /close/i.test(value)) exchange.output.endsKeepAlive = true;
    }
  }
  return "next";
}

export const headersMore = defineModule({
  name: "headers-more",
  summary: "Sets and removes any header of a response or a request.",
  sharedObjects: ["ngx_http_headers_more_filter_module.so"],
  directives: {
    more_headers: edits({
      more_set_headers:
        "Sets response headers, or with `-a` adds them, for the statuses of `-s` and the types of `-t`.",
      more_clear_headers: "Removes them. A name may end in `*`.",
    }),
    more_input_headers: edits({
      more_set_input_headers: "Sets request headers, for the types of `-t`; with `-r`, only those that are there.",
      more_clear_input_headers: "Removes them. A name may end in `*`.",
    }),
  },
  phases: {
    rewrite: ({ more_input_headers: edits }) =>
      edits.length > 0 ? (exchange) => editRequest(exchange, edits) : undefined,
  },
  filters: {
    response: ({ more_headers: edits }) => (edits.length > 0 ? (exchange) => editResponse(exchange, edits) : undefined),
  },
});
