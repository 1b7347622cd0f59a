// The headers-more module.

import { escapeUri } from "../../../runtime/codec/uri.js";
import { type HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import type { HeaderEdit } from "../../config/settings/response.js";
import type { Exchange } from "../exchange.js";
import { expand } from "../variables/template.js";
import { mediaType } from "./content-type.js";

export function editResponseHeaders(exchange: Exchange): void {
  const { headers, status } = exchange.request.response;
  for (const edit of exchange.settings.more_headers) {
    if (edit.statuses.length > 0 && !edit.statuses.includes(status)) continue;
    if (apply(exchange, edit, headers) === "") (exchange.output.suppressed ??= new Set()).add(lowerCase(edit.name));
  }
}

export function editRequestHeaders(exchange: Exchange): void {
  for (const edit of exchange.settings.more_input_headers) apply(exchange, edit, exchange.request.headers);
}

/** Gives the value, if the edit applied. */
function apply(exchange: Exchange, edit: HeaderEdit, headers: HeaderList): string | undefined {
  if (edit.types.length > 0 && !edit.types.includes(mediaType(headers.get("Content-Type")))) return undefined;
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
