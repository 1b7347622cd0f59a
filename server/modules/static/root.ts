// From a URI to the file that it names.

import { realpathSync } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { expandPath, refuseEscape, withPath } from "../../core/files.js";
import { climbs } from "../../core/paths.js";
import { locationName, matchOf } from "../../core/site/location-directives.js";
import { Slot } from "../../core/state.js";

export interface Root {
  /** Relative to the prefix unless it begins with a slash. */
  readonly path: Template;
  /** For `alias`: the part of the URI that the path stands for, or true for all of it. */
  readonly replaces?: Bytes | true;
}

export function readRoot(reading: Reading): Root | undefined {
  const [path] = reading.args;
  const own = /\$\{?(document_root|realpath_root|request_filename)\b/.exec(path);
  if (own) throw reading.mistake(`the $${own[1]} variable cannot be used in the "${reading.name}" directive`);
  if (reading.name === "root") return { path: reading.template(path.replace(/(.)\/$/, "$1")) };
  const match = reading.scope.context === "location" ? matchOf(reading.scope) : undefined;
  if (!match) throw reading.mistake('"alias" directive is not allowed here');
  if (match.kind === "named") throw reading.mistake('the "alias" directive cannot be used inside the named location');
  return { path: reading.template(path), replaces: match.kind === "regex" || match.path };
}

/** Set when `try_files` has made the URI the name of a file below a regular expression's alias. */
export const isBelowAlias = new Slot<true>({ endsAtRedirect: true });

export function documentRoot(exchange: Exchange, root: Root | undefined): Bytes | undefined {
  return root && expandPath(exchange, root.path);
}

export function realRoot(exchange: Exchange, root: Root | undefined): Bytes | undefined {
  const folder = documentRoot(exchange, root);
  const real = folder === undefined ? undefined : withPath(folder, (name) => realpathSync.native(name, "latin1"));
  return real instanceof Error ? undefined : real;
}

/** An alias stands for a part of the URI that the location matched, so it is of no use for another URI. */
export function fitsUri({ request, settings }: Exchange, root: Root | undefined): boolean {
  if (root?.replaces === undefined || request.fitsLocation) return true;
  const name = locationName(settings.location);
  request.log(LogLevel.Alert, `"alias" cannot be used in location "${name}" where URI was rewritten`);
  return false;
}

/** The file for the request's URI, or the status that says why there is none. */
export function requestFile(exchange: Exchange, root: Root | undefined, uri = exchange.request.uri): Bytes | number {
  if (!fitsUri(exchange, root)) return 500;
  const replaces = root?.replaces ?? "";
  if (replaces !== true) return fileBelow(exchange, root, uri.slice(replaces.length)) ?? 404;
  return fileBelow(exchange, root, isBelowAlias.get(exchange) ? uri : "") ?? 404;
}

/** Undefined when there is no root, or the name would leave it. */
export function fileBelow(exchange: Exchange, root: Root | undefined, name: Bytes): Bytes | undefined {
  const folder = documentRoot(exchange, root);
  if (folder === undefined) return undefined;
  if (climbs(name)) return refuseEscape(exchange, folder + name);
  // A URI from Lua need not begin with a slash, and must not name a sibling of the root.
  const isBeside = root?.replaces === undefined && name[0] !== "/" && !folder.endsWith("/");
  return folder + (isBeside ? "/" : "") + name;
}
