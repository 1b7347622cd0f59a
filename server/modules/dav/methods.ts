import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import { unescapeUri } from "../../../runtime/codec/uri.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { escapePath } from "../../core/escapes.js";
import type { Exchange } from "../../core/exchange.js";
import { belowMount, climbs } from "../../core/paths.js";
import { redirectClient } from "../../core/redirects.js";
import { staticFiles } from "../static/index.js";
import { requestFile } from "../static/root.js";
import type { DavConf } from "./directives.js";
import { copy, entryAt, makeFolder, makeParents, move, remove, store } from "./files.js";

/** A status, and for a refusal its reason. */
export type Answer = number | readonly [status: number, reason: Bytes];

/** `path` is the URI's file or folder, with no final slash. */
export type Method = (exchange: Exchange, conf: DavConf, path: Bytes) => Answer;

export const withoutSlash = (path: Bytes): Bytes => path.replace(/(?<=.)\/+$/s, "");

const missing = (path: Bytes): Answer => [404, `lstat() "${path}" failed (2: No such file or directory)`];

function created(exchange: Exchange): number {
  redirectClient(exchange, 201, escapePath(exchange.client.mount + exchange.request.uri));
  return 201;
}

function checkDepth({ headers }: Request, mayBeShallow: boolean): Answer | undefined {
  const depth = headers.get("Depth") ?? "infinity";
  if (depth === "infinity" || (depth === "0" && mayBeShallow)) return undefined;
  return [400, `"Depth" header must be ${mayBeShallow ? "0 or " : ""}infinity`];
}

export const put: Method = (exchange, conf, path) => {
  const { body, headers } = exchange.request;
  if (conf.create_full_put_path) makeParents(path, conf.dav_access);
  const old = entryAt(path);
  if (old?.isDirectory()) return [409, `"${path}" could not be created (21: Is a directory)`];
  store(path, body, conf.dav_access, parseHttpDate(headers.get("Date") ?? ""));
  return old ? 204 : created(exchange);
};

export const deleteEntry: Method = ({ request }, conf, path) => {
  const depth = request.uri.slice(0, -1).split("/").length - 1;
  if (depth < conf.min_delete_depth) return [409, `insufficient URI depth:${depth} to DELETE`];
  const entry = entryAt(path);
  if (!entry) return missing(path);
  if (entry.isDirectory() !== request.uri.endsWith("/")) {
    return [409, `DELETE "${path}" failed: it is ${entry.isDirectory() ? "a" : "no"} collection`];
  }
  const refusal = checkDepth(request, !entry.isDirectory());
  if (!refusal) remove(path);
  return refusal ?? 204;
};

export const makeCollection: Method = (exchange, conf, path) => {
  if (!exchange.request.uri.endsWith("/")) return [409, "MKCOL can create a collection only"];
  makeFolder(path, conf.dav_access);
  return created(exchange);
};

/** The URI that the Destination header names. */
function destinationOf({ request, client, hostName }: Exchange): Bytes | Answer {
  const header = request.headers.get("Destination");
  if (header === undefined) return [400, 'client sent no "Destination" header'];
  const [, scheme, host, path = ""] = /^(?:(https?):\/\/([^/]*?)(?::\d+)?)?(\/[^?]*)/.exec(header) ?? [];
  const uri = belowMount(unescapeUri(path, "keep"), client.mount);
  const hasOtherScheme = scheme !== undefined && scheme !== (client.endpoints.tls ? "https" : "http");
  if (path === "" || !uri || climbs(uri) || hasOtherScheme)
    return [400, `client sent invalid "Destination" header: "${header}"`];
  if (host === undefined || host.toLowerCase() === hostName) return uri;
  return [400, `"Destination" URI "${header}" is handled by different repository than the source URI`];
}

/** The file or folder for the destination. */
function targetOf(exchange: Exchange): Bytes | Answer {
  const { request, settings } = exchange;
  const uri = destinationOf(exchange);
  if (typeof uri !== "string") return uri;
  if (uri.endsWith("/") !== request.uri.endsWith("/")) {
    return [
      409,
      `both URI "${request.uri}" and "Destination" URI "${uri}" should be either collections or non-collections`,
    ];
  }
  const { root } = staticFiles.confOf(settings);
  const aliased = root?.replaces ?? "";
  if (aliased === true || !uri.startsWith(aliased)) return [400, `"Destination" URI "${uri}" lies outside the alias`];
  const path = requestFile(exchange, root, uri);
  return typeof path === "string" ? withoutSlash(path) : path;
}

/** Whether one path is the other, or lies within it. */
function overlap(...paths: Bytes[]): boolean {
  const [one, other] = paths.map((path) => `${path}/`.replace(/\/(\.?\/)+/g, "/"));
  return one.startsWith(other) || other.startsWith(one);
}

export const copyOrMove: Method = (exchange, conf, path) => {
  const { request } = exchange;
  const { method, headers, uri } = request;
  const target = targetOf(exchange);
  if (typeof target !== "string") return target;
  const refusal = checkDepth(request, method === "COPY");
  if (refusal) return refusal;
  const overwrite = headers.get("Overwrite") ?? "T";
  if (!/^[TF]$/i.test(overwrite)) return [400, `client sent invalid "Overwrite" header: "${overwrite}"`];
  const [source, old] = [entryAt(path), entryAt(target)];
  if (old?.isDirectory() && !uri.endsWith("/"))
    return [409, `"${uri}" could not be ${method}ed to collection "${target}"`];
  if (old && /F/i.test(overwrite)) return [412, `"${target}" could not be created (17: File exists)`];
  if (!source) return missing(path);
  if (source.isDirectory() !== uri.endsWith("/"))
    return source.isDirectory() ? [400, `"${uri}" is collection`] : missing(`${path}/`);
  if (overlap(path, target)) return [403, `"${uri}" and its destination overlap`];

  if (source.isDirectory() && old) remove(target);
  if (method === "MOVE" && !source.isDirectory()) makeParents(target, conf.dav_access);
  (method === "MOVE" ? move : copy)(path, target);
  return source.isDirectory() ? 201 : 204;
};
