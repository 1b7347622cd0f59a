import { mkdirSync, type Stats, statSync } from "node:fs";
import { dirname } from "node:path";
import { LogLevel } from "../../runtime/request/log.js";
import { describeSystemError, isSystemError, type SystemError } from "../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes } from "../../runtime/vm/index.js";
import type { Template } from "../config/template.js";
import type { Exchange } from "./exchange.js";
import { climbs } from "./paths.js";
import { expand } from "./variables.js";

export const fromPrefix = (prefix: Bytes, path: Bytes): Bytes =>
  /^(\/|[A-Za-z]:\\)/.test(path) ? path : prefix + path;

/** An absolute path. Undefined, and logged, if its variables lead out of the folder that its fixed beginning names. */
export function expandPath(
  exchange: Exchange,
  template: Template,
  from = exchange.worker.site.prefix,
): Bytes | undefined {
  const path = expand(exchange, template);
  const fixed = typeof template !== "string" && typeof template[0] === "string" ? template[0] : undefined;
  if (fixed !== undefined && climbs(path.slice(fixed.lastIndexOf("/") + 1))) return refuseEscape(exchange, path);
  return fromPrefix(from, path);
}

export function refuseEscape(exchange: Exchange, path: Bytes): undefined {
  exchange.request.log(LogLevel.Error, `the path "${path}" leaves its root`);
}

/** Runs a call on a path, and gives the system's error if it fails. As in nginx this blocks, which beats a thread pool. */
export function withPath<Result>(path: Bytes, call: (path: Buffer) => Result): Result | SystemError {
  try {
    return call(bufferFromBytes(path.replaceAll("\0", "%00")));
  } catch (error) {
    if (isSystemError(error)) return error;
    throw error;
  }
}

/** Makes a folder that only its owner may enter. Those that lead to it are open, since it may be given to the `user`. */
export function makePrivateFolder(path: Buffer): void {
  mkdirSync(bufferFromBytes(dirname(path.toString("latin1"))), { recursive: true });
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

export const inspectFile = (path: Bytes): Stats | SystemError => withPath(path, (name) => statSync(name));

export const isMissing = ({ code }: SystemError): boolean => ["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(code);

/** As in `(2: No such file or directory)`. */
export const describeErrno = (error: SystemError): Bytes => `(${-error.errno}: ${describeSystemError(error)})`;
