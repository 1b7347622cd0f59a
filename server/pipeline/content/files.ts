import { accessSync, constants, type Stats } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import type { Readable } from "node:stream";
import type Send from "@fastify/send";
import { formatHttpDate } from "../../../runtime/ngx/codec/http-date.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { isSystemError, type SystemError } from "../../../runtime/stdlib/system-error.js";
import { bufferFromBytes, type Bytes, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { conditionalStatus } from "../output/conditional.js";
import { contentTypeFor } from "../output/content-type.js";
import { abort, finish, redirectToFolder, respondWithStatus } from "../phases/ending.js";
import { redirectInternally } from "../phases/index.js";
import { describeErrno, fileFor, inspectFile } from "../routing/files.js";
import { expand } from "../variables/template.js";
import { relay } from "./relay.js";

/** The headers and the conditions are nginx's; the library selects the range and streams it. */
const SEND_OPTIONS = {
  dotfiles: "allow",
  index: false,
  etag: false,
  lastModified: false,
  cacheControl: false,
  contentType: false,
} as const;

/** What a location with no content handler does. */
export function serveFiles(exchange: Exchange): void {
  const { uri, method } = exchange.request;
  const path = fileFor(exchange, uri);
  if (path === undefined) return respondWithStatus(exchange, 404);
  if (!["GET", "HEAD", "POST"].includes(method)) return respondWithStatus(exchange, 405);
  if (uri.endsWith("/")) return serveIndex(exchange, path);
  const file = readableFile(path);
  if (file instanceof Error) return refuse(exchange, `open() "${path}" failed`, file);
  if (file.isDirectory()) return redirectToFolder(exchange);
  if (!file.isFile()) {
    exchange.request.log(LogLevel.Crit, `"${path}" is not a regular file`);
    return respondWithStatus(exchange, 404);
  }
  if (method === "POST") return respondWithStatus(exchange, 405);
  serveFile(exchange, path, file);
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

function serveFile(exchange: Exchange, path: Bytes, file: Stats): void {
  const { request, settings } = exchange;
  const { headers } = request.response;
  const modified = Math.floor(file.mtimeMs / 1000);
  request.response.status = exchange.errorStatus || 200;
  if (!headers.has("Content-Type")) headers.set("Content-Type", contentTypeFor(exchange));
  headers.set("Last-Modified", formatHttpDate(modified));
  if (settings.etag) headers.set("ETag", `"${modified.toString(16)}-${file.size.toString(16)}"`);
  const allowsRanges = exchange.kind === "main" && request.response.status === 200;

  const send = createRequire(import.meta.url)("@fastify/send") as typeof Send;
  const question = { method: "GET", headers: { range: allowsRanges ? rangeAskedFor(exchange) : undefined } };
  let isWanted = true;
  exchange.cancelWait = () => (isWanted = false);
  send(question as unknown as Readable, encodeURIComponent(resolve(decodeUtf8(path))), SEND_OPTIONS).then(
    (result) => (isWanted ? exchange.guard(() => stream(exchange, result, allowsRanges)) : result.stream.destroy()),
    (error: unknown) =>
      exchange.guard(() => {
        throw error;
      }),
  );
}

function rangeAskedFor(exchange: Exchange): Bytes | undefined {
  const { headers, response } = exchange.request;
  const version = headers.get("If-Range");
  const isCurrent = [undefined, response.headers.get("ETag"), response.headers.get("Last-Modified")].includes(version);
  return isCurrent && conditionalStatus(exchange) === 200 ? headers.get("Range") : undefined;
}

function stream(exchange: Exchange, result: Send.SendResult, allowsRanges: boolean): void {
  const { request, output } = exchange;
  const { response } = request;
  const range = result.headers["Content-Range"];
  exchange.cancelWait = () => result.stream.destroy();
  result.stream.on("error", () => {});
  if (range) response.headers.set("Content-Range", range);
  if (result.type !== "file") return respondWithStatus(exchange, result.statusCode);
  if (range) response.status = 206;
  else if (allowsRanges) response.headers.set("Accept-Ranges", "bytes");
  response.headers.set("Content-Length", `${result.headers["Content-Length"]}`);
  response.lengthIsNumber = true;
  if (!output.start()) return abort(exchange);
  if (response.headerOnly) return output.end() ? finish(exchange) : abort(exchange);
  exchange.cancelWait = relay(exchange, result.stream, {
    onError(error) {
      request.log(LogLevel.Crit, encodeUtf8(`reading a file failed: ${error.message}`));
      abort(exchange);
    },
  });
}
