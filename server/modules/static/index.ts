import { LogLevel } from "../../../runtime/request/log.js";
import type { SystemError } from "../../../runtime/stdlib/system-error.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { UP_TO_IF } from "../../config/scope.js";
import { scalar, single, words } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { flag, type Parser } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, inspectFile, isMissing } from "../../core/files.js";
import type { Outcome } from "../../core/handler.js";
import { type Conf, defineModule } from "../../core/module.js";
import { redirectInternally, redirectToFolder } from "../../core/redirects.js";
import { expand } from "../../core/variables.js";
import { documentRoot, readRoot, realRoot, requestFile } from "./root.js";
import { dropDateOfError, openFile, sendFile } from "./send-file.js";
import { inspectServed, SYMLINK_DIRECTIVES } from "./symlinks.js";

const indexName: Parser<Template> = (name, reading) => {
  if (name === "") throw reading.invalid(name);
  return reading.template(name);
};

const directives = {
  /** A site that comes from no nginx.conf has none, and serves no files. */
  root: single(
    { root: "The folder that URIs start from.", alias: "The path that stands for the location's own." },
    undefined,
    { in: UP_TO_IF },
    readRoot,
  ),
  index: words("The files that stand for a folder.", indexName, ["index.html"]),
  etag: scalar("Gives files an `ETag`.", flag, true),
  ...SYMLINK_DIRECTIVES,
  log_not_found: scalar("Logs a file that is missing.", flag, true),
};

type StaticConf = Conf<typeof directives>;

function serveFile(exchange: Exchange, conf: StaticConf): Outcome {
  const { uri, method } = exchange.request;
  if (!["GET", "HEAD", "POST"].includes(method)) return 405;
  const path = requestFile(exchange, conf.root);
  if (typeof path === "number") return path;
  if (uri.endsWith("/")) return serveIndex(exchange, conf, path);
  const file = openFile(exchange, path);
  if (file instanceof Error) return refuse(exchange, `open() "${path}" failed`, file);
  if (file.stats.isDirectory()) return redirectToFolder(exchange);
  if (!file.stats.isFile()) {
    exchange.request.log(LogLevel.Crit, `"${path}" is not a regular file`);
    return 404;
  }
  return method === "POST" ? 405 : sendFile(exchange, file, { etag: conf.etag, ranges: true });
}

/** A folder with no index is left to the next handler. */
function serveIndex(exchange: Exchange, conf: StaticConf, folder: Bytes): Outcome {
  const { uri, args } = exchange.request;
  for (const template of conf.index) {
    const name = expand(exchange, template);
    if (name[0] === "/") return redirectInternally(exchange, name, args);
    const file = inspectServed(exchange, folder + name);
    if (!(file instanceof Error)) return redirectInternally(exchange, uri + name, args);
    if (!isMissing(file)) return refuse(exchange, `"${folder}${name}" is forbidden`, file);
    const found = inspectFile(folder);
    if (found instanceof Error) return refuse(exchange, `"${folder}${name}" is not found`, found);
    if (!found.isDirectory()) {
      exchange.request.log(LogLevel.Alert, `"${folder}" is not a directory`);
      return 500;
    }
  }
  return "next";
}

/** Logs why a file cannot be had, and gives the status for that. */
export function refuse({ request, settings }: Exchange, what: Bytes, error: SystemError): number {
  const isLogged = !isMissing(error) || (settings as StaticConf).log_not_found;
  if (isLogged) request.log(LogLevel.Error, `${what} ${describeErrno(error)}`);
  if (isMissing(error)) return 404;
  return error.code === "EACCES" || error.code === "ELOOP" ? 403 : 500;
}

export const staticFiles = defineModule({
  name: "Static files",
  summary: "Serves files where a location has no other content handler.",
  directives,
  variables: {
    document_root: {
      summary: "The `root` or `alias`.",
      volatile: true,
      get: (exchange, { root }) => documentRoot(exchange, root),
    },
    realpath_root: {
      summary: "The same, with links resolved.",
      volatile: true,
      get: (exchange, { root }) => realRoot(exchange, root),
    },
    request_filename: {
      summary: "The file for the URI.",
      volatile: true,
      get(exchange, { root }) {
        const path = requestFile(exchange, root);
        return typeof path === "string" ? path : undefined;
      },
    },
  },
  phases: { content: (conf) => conf.root && ((exchange) => serveFile(exchange, conf)) },
  filters: { client: (conf) => conf.root && dropDateOfError },
});
