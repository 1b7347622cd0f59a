import { accessSync, constants, type Stats } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import { isSystemError, type SystemError } from "../../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { choosesCompressedCopy } from "../output/gzip.js";
import { redirectToFolder, respondWithStatus } from "../phases/ending.js";
import { redirectInternally } from "../phases/index.js";
import { describeErrno, fileFor, inspectFile } from "../routing/files.js";
import { expand } from "../variables/template.js";
import { sendFile } from "./send-file.js";

/** What a location with no content handler does. */
export function serveFiles(exchange: Exchange): void {
  const { uri, method } = exchange.request;
  const path = fileFor(exchange, uri);
  if (path === undefined) return respondWithStatus(exchange, 404);
  if (!["GET", "HEAD", "POST"].includes(method)) return respondWithStatus(exchange, 405);
  if (uri.endsWith("/")) return serveIndex(exchange, path);
  const copy = exchange.settings.gzip_static === "off" || method === "POST" ? undefined : readableFile(`${path}.gz`);
  if (copy && !(copy instanceof Error) && copy.isFile() && choosesCompressedCopy(exchange)) {
    return sendFile(exchange, `${path}.gz`, copy, true);
  }
  const file = readableFile(path);
  if (file instanceof Error) return refuse(exchange, `open() "${path}" failed`, file);
  if (file.isDirectory()) return redirectToFolder(exchange);
  if (!file.isFile()) {
    exchange.request.log(LogLevel.Crit, `"${path}" is not a regular file`);
    return respondWithStatus(exchange, 404);
  }
  if (method === "POST") return respondWithStatus(exchange, 405);
  sendFile(exchange, path, file);
}

function readableFile(path: Bytes): Stats | SystemError {
  const file = inspectFile(path);
  try {
    if (!(file instanceof Error) && file.isFile()) accessSync(bufferFromBytes(path), constants.R_OK);
  } catch (error) {
    if (isSystemError(error)) return error;
  }
  return file;
}

function refuse(exchange: Exchange, what: Bytes, error: SystemError): void {
  const isMissing = ["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(error.code);
  if (!isMissing || exchange.settings.log_not_found)
    exchange.request.log(LogLevel.Error, `${what} ${describeErrno(error)}`);
  const isForbidden = error.code === "EACCES" || error.code === "ELOOP";
  respondWithStatus(exchange, isMissing ? 404 : isForbidden ? 403 : 500);
}

function serveIndex(exchange: Exchange, folder: Bytes): void {
  const { uri, args } = exchange.request;
  for (const template of exchange.settings.index) {
    const name = expand(exchange, template);
    if (name[0] === "/") return redirectInternally(exchange, name, args);
    if (!(inspectFile(folder + name) instanceof Error)) return redirectInternally(exchange, uri + name, args);
    const found = inspectFile(folder);
    if (found instanceof Error) return refuse(exchange, `"${folder}${name}" is not found`, found);
  }
  exchange.request.log(LogLevel.Error, `directory index of "${folder}" is forbidden`);
  respondWithStatus(exchange, 403);
}
