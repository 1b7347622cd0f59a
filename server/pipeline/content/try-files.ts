import { splitTarget } from "../../../runtime/request/query.js";
import type { Location, Template } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { respondWithStatus } from "../phases/ending.js";
import { redirectInternally } from "../phases/index.js";
import { fileFor, inspectFile } from "../routing/files.js";
import { expand } from "../variables/template.js";

/** A name that is written with a final slash asks for a folder. */
function asksForFolder(template: Template): boolean {
  const last = typeof template === "string" ? template : template.at(-1);
  return typeof last === "string" && last.endsWith("/");
}

/** True when a file was found, and is now the URI. Otherwise the fallback has taken over the request. */
export function tryFiles(exchange: Exchange, { files, fallback }: NonNullable<Location["tryFiles"]>): boolean {
  const replaces = exchange.settings.root?.replaces;
  for (const template of files) {
    const isFolder = asksForFolder(template);
    const name = expand(exchange, template).slice(0, isFolder ? -1 : undefined);
    const path = fileFor(exchange, name, true);
    const file = path === undefined ? undefined : inspectFile(path);
    if (!file || file instanceof Error || file.isDirectory() !== isFolder) continue;
    if (replaces === true && isFolder) return true;
    exchange.uriFollowsAlias = true;
    exchange.request.uri = typeof replaces === "string" && !name.startsWith(replaces) ? replaces + name : name;
    return true;
  }
  if (typeof fallback === "number") respondWithStatus(exchange, fallback);
  else redirectInternally(exchange, ...splitTarget(expand(exchange, fallback)));
  return false;
}
