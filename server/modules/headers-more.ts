import { escapeUri } from "../../runtime/codec/uri.js";
import { type HeaderList, lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { UP_TO_IF } from "../config/scope.js";
import { list, type Setting, type Summary } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { integer } from "../config/values.js";
import { mediaType } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { expand } from "../core/variables.js";

/** One header of a directive. An empty value removes it, and a name may end in `*`. */
interface HeaderEdit {
  readonly name: Bytes;
  readonly value: Template;
  readonly statuses: readonly number[];
  readonly types: readonly Bytes[];
  readonly onlyIfPresent: boolean;
}

function readEdits(reading: Reading): HeaderEdit[] {
  const filter = { statuses: [] as number[], types: [] as Bytes[], onlyIfPresent: false };
  const isInput = reading.name.includes("input");
  const headers: Bytes[] = [];
  const args = [...reading.args];
  const valuesOf = (option: Bytes): Bytes[] => {
    const values = args.shift();
    if (values === undefined) throw reading.mistake(`${reading.name}: option ${option} takes an argument`);
    return values.trim().split(/\s+/);
  };
  for (let arg = args.shift(); arg !== undefined; arg = args.shift()) {
    if (arg === "-s" && !isInput) filter.statuses.push(...valuesOf(arg).map((code) => integer(code, reading)));
    else if (arg === "-t") filter.types.push(...valuesOf(arg));
    else if (arg === "-r" && isInput) filter.onlyIfPresent = true;
    else if (arg[0] === "-") throw reading.unsupported(arg);
    else if (arg !== "") headers.push(arg);
  }
  return headers.map((header) => {
    const [, name, value] = /^\s*([^\s:]*)[^:]*:?\s*(.*)$/s.exec(header) ?? [];
    if (!name) throw reading.invalid(header, "the header has no name");
    return { name, value: reading.name.includes("clear") ? "" : reading.template(value), ...filter };
  });
}

/** Unlike nginx's own lists, these add to the inherited ones. */
const edits = (summaries: Summary): Setting<readonly HeaderEdit[]> => ({
  ...list(summaries, { in: UP_TO_IF, args: [1, Infinity] }, readEdits),
  merge: (own, inherited) => [...inherited, ...own],
});

function editResponse(exchange: Exchange, edits: readonly HeaderEdit[]): void {
  const { request, output } = exchange;
  const { headers, status } = request.response;
  for (const edit of edits) {
    if (edit.statuses.length > 0 && !edit.statuses.includes(status)) continue;
    const isRemoved = apply(exchange, edit, headers) === "";
    if (isRemoved) (output.suppressed ??= new Set()).add(lowerCase(edit.name));
  }
}

function editRequest(exchange: Exchange, edits: readonly HeaderEdit[]): Outcome {
  for (const edit of edits) apply(exchange, edit, exchange.request.headers);
  return "next";
}

/** Gives the value, if the edit applied. */
function apply(exchange: Exchange, edit: HeaderEdit, headers: HeaderList): Bytes | undefined {
  if (edit.types.length > 0) {
    const type = headers.get("Content-Type") ?? exchange.output.droppedType;
    if (!edit.types.includes(mediaType(type))) return undefined;
  }
  if (edit.onlyIfPresent && !headers.has(edit.name)) return undefined;
  const value = escapeUri(expand(exchange, edit.value), "headerValue");
  if (value !== "") headers.set(escapeUri(edit.name, "headerName"), value);
  else if (!edit.name.endsWith("*")) headers.delete(edit.name);
  else {
    const start = lowerCase(edit.name.slice(0, -1));
    const names = headers.raw.filter((name, index) => index % 2 === 0 && lowerCase(name).startsWith(start));
    for (const name of names) headers.delete(name);
  }
  return value;
}

export const headersMore = defineModule({
  name: "headers-more",
  summary: "Sets and removes any header of a response or a request.",
  sharedObjects: ["ngx_http_headers_more_filter_module.so"],
  directives: {
    more_headers: edits({
      more_set_headers: "Sets response headers, for the statuses of `-s` and the types of `-t`.",
      more_clear_headers: "Removes them. A name may end in `*`.",
    }),
    more_input_headers: edits({
      more_set_input_headers: "Sets request headers; with `-r`, only those that are there.",
      more_clear_input_headers: "Removes them.",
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
