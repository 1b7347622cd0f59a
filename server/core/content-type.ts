import { lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";

/** Gives a response with no type the one for the URI's extension, or else `default_type`. */
export function setDefaultType({ request: { uri, response }, settings }: Exchange): void {
  if (response.headers.has("Content-Type")) return;
  // V8 is much quicker at `includes`.
  const dot = uri.includes(".") ? uri.lastIndexOf(".") : -1;
  const hasExtension = dot > 0 && dot > uri.lastIndexOf("/") + 1;
  const byExtension = hasExtension ? settings.types.get(lowerCase(uri.slice(dot + 1))) : undefined;
  const type = byExtension ?? settings.default_type;
  if (type) response.headers.add("Content-Type", type);
}

/** A Content-Type without its parameters. */
export const mediaType = (value: Bytes | undefined): Bytes => lowerCase(value?.split(";")[0].trim() ?? "");

/** Whether a directive's list of types covers the response. As in nginx, it always covers HTML. */
export function hasTypeIn({ request }: Exchange, types: readonly Bytes[]): boolean {
  const type = mediaType(request.response.headers.get("Content-Type"));
  return types.includes("*") || type === "text/html" || types.includes(type);
}
