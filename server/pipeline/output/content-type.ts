import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { expand } from "../variables/template.js";

/** By the URI's extension, and else `default_type`. */
export function contentTypeFor({ request: { uri }, settings }: Exchange): Bytes {
  const dot = uri.lastIndexOf(".");
  const hasExtension = dot > 0 && dot > uri.lastIndexOf("/") + 1;
  return (hasExtension ? settings.types.get(lowerCase(uri.slice(dot + 1))) : undefined) ?? settings.default_type;
}

/** A Content-Type without its parameters. */
export const mediaType = (value: Bytes | undefined): Bytes => lowerCase(value?.split(";")[0].trim() ?? "");

/** Whether a list such as `gzip_types` covers the response. It always covers HTML. */
export function hasTypeIn({ request }: Exchange, types: readonly Bytes[]): boolean {
  const type = mediaType(request.response.headers.get("Content-Type"));
  return types.includes("*") || type === "text/html" || types.includes(type);
}

export function addCharset(exchange: Exchange): void {
  const { charset, charset_types: types } = exchange.settings;
  const { headers, status } = exchange.request.response;
  const type = headers.get("Content-Type");
  if (charset === undefined || type === undefined || type.includes(";") || status === 301 || status === 302) return;
  const name = expand(exchange, charset);
  if (/^[\w.:+-]+$/.test(name) && hasTypeIn(exchange, types)) headers.set("Content-Type", `${type}; charset=${name}`);
}
