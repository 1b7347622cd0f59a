import { LogLevel } from "../../../runtime/request/log.js";
import { isSystemError, type SystemError } from "../../../runtime/stdlib/system-error.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, isMissing } from "../../core/files.js";
import type { Outcome } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { staticFiles } from "../static/index.js";
import { requestFile } from "../static/root.js";
import { DAV_DIRECTIVES, type DavConf } from "./directives.js";
import { type Answer, copyOrMove, deleteEntry, makeCollection, type Method, put, withoutSlash } from "./methods.js";

const METHODS: Readonly<Record<string, Method>> = {
  PUT: put,
  DELETE: deleteEntry,
  MKCOL: makeCollection,
  COPY: copyOrMove,
  MOVE: copyOrMove,
};

const STATUSES: Readonly<Partial<Record<string, number>>> = { EACCES: 403, EPERM: 403, EEXIST: 405, ENOSPC: 507 };

function statusFor(error: SystemError, method: string): number {
  if (!isMissing(error)) return STATUSES[error.code] ?? 500;
  // The folder that is to hold it is missing.
  return method === "MKCOL" || method === "DELETE" ? 409 : 500;
}

function answer({ request }: Exchange, result: Answer): Outcome {
  if (typeof result === "number") return result;
  request.log(LogLevel.Error, result[1]);
  return result[0];
}

function perform(exchange: Exchange, conf: DavConf): Outcome {
  const { method } = exchange.request;
  const path = requestFile(exchange, staticFiles.confOf(conf).root);
  if (typeof path === "number") return path;
  try {
    return answer(exchange, METHODS[method](exchange, conf, withoutSlash(path)));
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return answer(exchange, [statusFor(error, method), `${method} "${path}" failed ${describeErrno(error)}`]);
  }
}

function serve(exchange: Exchange, conf: DavConf): Outcome {
  const { method, uri, headers } = exchange.request;
  if (!Object.hasOwn(METHODS, method) || !conf.dav_methods.some((allowed) => allowed === method)) return "next";
  if (method !== "PUT") {
    const hasBody = headers.has("Transfer-Encoding") || Number(headers.get("Content-Length")) > 0;
    return hasBody ? answer(exchange, [415, `${method} with body is unsupported`]) : perform(exchange, conf);
  }
  if (uri.endsWith("/")) return answer(exchange, [409, "cannot PUT to a collection"]);
  if (headers.has("Content-Range")) return answer(exchange, [501, "PUT with range is unsupported"]);
  return exchange.withBody(() => {
    const { bodyState } = exchange.request;
    return bodyState === "read" ? perform(exchange, conf) : answer(exchange, [500, "PUT request body is unavailable"]);
  });
}

export const dav = defineModule({
  name: "WebDAV",
  summary: "Lets clients store, delete, copy and move files below the `root`. There is no `PROPFIND` and no `LOCK`.",
  directives: DAV_DIRECTIVES,
  phases: { content: (conf) => (conf.dav_methods.length > 0 ? (exchange) => serve(exchange, conf) : undefined) },
});
