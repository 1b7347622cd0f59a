import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";

/** What a 200 becomes under the request's conditions: 304, 412, or itself. */
export function conditionalStatus({ request, settings }: Exchange): number {
  if (!hasConditions(request.headers.raw)) return 200;
  const asked = (name: Bytes) => request.headers.get(name);
  const etag = request.response.headers.get("ETag");
  const modified = parseHttpDate(request.response.headers.get("Last-Modified") ?? "");

  const unmodifiedSince = asked("If-Unmodified-Since");
  if (unmodifiedSince !== undefined && (modified ?? Infinity) > (parseHttpDate(unmodifiedSince) ?? -1)) return 412;
  const match = asked("If-Match");
  if (match !== undefined && !listsTag(match, etag, (tag) => tag)) return 412;

  const since = asked("If-Modified-Since");
  const noneMatch = asked("If-None-Match");
  if (since === undefined && noneMatch === undefined) return 200;
  if (since !== undefined) {
    const time = parseHttpDate(since) ?? -1;
    if (modified === undefined || settings.if_modified_since === "off") return 200;
    if (settings.if_modified_since === "exact" ? time !== modified : time < modified) return 200;
  }
  return noneMatch === undefined || listsTag(noneMatch, etag, (tag) => tag.replace(/^W\//, "")) ? 304 : 200;
}

/** Most requests have none, and this is quicker than four look-ups. */
function hasConditions(lines: readonly Bytes[]): boolean {
  for (let index = 0; index < lines.length; index += 2) if (lines[index][2] === "-") return true;
  return false;
}

function listsTag(list: Bytes, etag: Bytes | undefined, comparable: (tag: Bytes) => Bytes): boolean {
  if (list === "*") return true;
  return etag !== undefined && list.split(",").some((tag) => comparable(tag.trim()) === comparable(etag));
}
