// From a URI to the file that it names.

import { realpathSync } from "node:fs";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { expandPath, refuseEscape, withPath } from "../../core/files.js";
import { climbs } from "../../core/paths.js";
import { matchOf } from "../../core/site/location-directives.js";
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

/** The URI for which `try_files` found a file below a regular expression's alias. */
export const uriBelowAlias = new Slot<Bytes>();

export function documentRoot(exchange: Exchange, root: Root | undefined): Bytes | undefined {
  return root && expandPath(exchange, root.path);
}

export function realRoot(exchange: Exchange, root: Root | undefined): Bytes | undefined {
  const folder = documentRoot(exchange, root);
  const real = folder === undefined ? undefined : withPath(folder, (name) => realpathSync.native(name, "latin1"));
  return real instanceof Error ? undefined : real;
}

/** The file for the request's URI. Undefined when there is no root, or the URI would leave it. */
export function requestFile(exchange: Exchange, root: Root | undefined): Bytes | undefined {
  const { uri } = exchange.request;
  const isWholeAlias = root?.replaces === true && uriBelowAlias.get(exchange) !== uri;
  return isWholeAlias ? documentRoot(exchange, root) : fileBelow(exchange, root, uri);
}

export function fileBelow(exchange: Exchange, root: Root | undefined, uri: Bytes): Bytes | undefined {
  const folder = documentRoot(exchange, root);
  if (folder === undefined) return undefined;
  const replaces = root?.replaces ?? "";
  const rest = replaces !== true && uri.startsWith(replaces) ? uri.slice(replaces.length) : uri;
  if (climbs(rest)) return refuseEscape(exchange, folder + rest);
  // A URI from Lua need not begin with a slash, and must not name a sibling of the root.
  const isBeside = replaces === "" && rest[0] !== "/" && !folder.endsWith("/");
  return folder + (isBeside ? "/" : "") + rest;
}
