import { parseHttpDate } from "../../runtime/codec/http-date.js";
import type { Request } from "../../runtime/request/request.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { scalar } from "../config/setting.js";
import { oneOf } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { type Conf, defineModule } from "../core/module.js";

const directives = {
  if_modified_since: scalar(
    "Whether that header's time must be `exact`, or may be `before`, or is not looked at: `off`.",
    oneOf("off", "exact", "before"),
    "exact",
  ),
};

/** What a 200 becomes under the request's conditions: 304, 412, or itself. */
function conditionalStatus({ headers, response }: Request, conf: Conf<typeof directives>): number {
  const etag = response.headers.getAll("ETag").at(-1);
  const modified = parseHttpDate(response.headers.get("Last-Modified") ?? "");

  const unmodifiedSince = headers.get("If-Unmodified-Since");
  if (unmodifiedSince !== undefined && (modified ?? Infinity) > (parseHttpDate(unmodifiedSince) ?? -1)) return 412;
  const match = headers.get("If-Match");
  if (match !== undefined && !listsTag(match, etag, (tag) => tag)) return 412;

  const since = headers.get("If-Modified-Since");
  const noneMatch = headers.get("If-None-Match");
  if (since === undefined && noneMatch === undefined) return 200;
  if (since !== undefined) {
    const time = parseHttpDate(since) ?? -1;
    if (modified === undefined || conf.if_modified_since === "off") return 200;
    if (conf.if_modified_since === "exact" ? time !== modified : time < modified) return 200;
  }
  return noneMatch === undefined || listsTag(noneMatch, etag, (tag) => tag.replace(/^W\//, "")) ? 304 : 200;
}

/** Most requests have no `If-` header, and this is quicker than four look-ups. */
function mayHaveConditions(lines: readonly Bytes[]): boolean {
  for (let index = 0; index < lines.length; index += 2) if (lines[index][2] === "-") return true;
  return false;
}

function listsTag(list: Bytes, etag: Bytes | undefined, comparable: (tag: Bytes) => Bytes): boolean {
  if (list === "*") return true;
  return etag !== undefined && list.split(",").some((tag) => comparable(tag.trim()) === comparable(etag));
}

function applyConditions({ request, output, kind }: Exchange, conf: Conf<typeof directives>): number | undefined {
  const { response } = request;
  if (response.status !== 200 || kind !== "main" || !output.isConditional || response.ignoresConditions)
    return undefined;
  if (!mayHaveConditions(request.headers.raw)) return undefined;
  response.status = conditionalStatus(request, conf);
  if (response.status === 412) {
    output.discardHead();
    request.clearContext();
    return 412;
  }
  if (response.status === 304) {
    output.droppedType = response.headers.get("Content-Type");
    for (const name of ["Content-Type", "Content-Length", "Content-Encoding", "Accept-Ranges"]) {
      response.headers.delete(name);
    }
  }
  return undefined;
}

export const notModified = defineModule({
  name: "Conditional requests",
  summary: "Turns a 200 into a 304 or 412, as `If-None-Match` and its kin ask.",
  directives,
  filters: { response: (conf) => (exchange) => applyConditions(exchange, conf) },
});
