// From a URI to the file that it names.

import { type Stats, statSync } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import { describeSystemError, isSystemError, type SystemError } from "../../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { Template } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { expand } from "../variables/template.js";
import { climbs } from "./paths.js";

export const fromPrefix = (prefix: Bytes, path: Bytes): Bytes =>
  /^(\/|[A-Za-z]:\\)/.test(path) ? path : prefix + path;

/** An absolute path. Undefined if its variables lead out of the folder that its fixed beginning names. */
export function expandPath(exchange: Exchange, template: Template): Bytes | undefined {
  const path = expand(exchange, template);
  const fixed = typeof template !== "string" && typeof template[0] === "string" ? template[0] : undefined;
  if (fixed !== undefined && climbs(path.slice(fixed.lastIndexOf("/") + 1))) return refuse(exchange, path);
  return fromPrefix(exchange.engine.site.prefix, path);
}

export function documentRoot(exchange: Exchange): Bytes | undefined {
  const { root } = exchange.settings;
  return root && expandPath(exchange, root.path);
}

/** Undefined when there is no root, or the URI would leave it. */
export function fileFor(exchange: Exchange, uri: Bytes, followsAlias = exchange.uriFollowsAlias): Bytes | undefined {
  const root = documentRoot(exchange);
  const replaces = exchange.settings.root?.replaces ?? "";
  if (root === undefined || (replaces === true && !followsAlias)) return root;
  const rest = replaces !== true && uri.startsWith(replaces) ? uri.slice(replaces.length) : uri;
  // A URI from Lua need not begin with a slash, and must not name a sibling of the root.
  const isBeside = replaces === "" && rest[0] !== "/" && !root.endsWith("/");
  return climbs(rest) ? refuse(exchange, root + rest) : root + (isBeside ? "/" : "") + rest;
}

function refuse(exchange: Exchange, path: Bytes): undefined {
  exchange.request.log(LogLevel.Error, `the path "${path}" leaves its root`);
}

/** As nginx does, this blocks: a local file system answers faster than a thread pool. */
export function inspectFile(path: Bytes): Stats | SystemError {
  try {
    return statSync(bufferFromBytes(path.replaceAll("\0", "%00")));
  } catch (error) {
    if (isSystemError(error)) return error;
    throw error;
  }
}

/** As in `(2: No such file or directory)`. */
export const describeErrno = (error: SystemError): Bytes => `(${-error.errno}: ${describeSystemError(error)})`;
