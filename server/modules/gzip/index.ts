import { LogLevel } from "../../../runtime/request/log.js";
import { hasTypeIn } from "../../core/content-type.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, isMissing } from "../../core/files.js";
import { markBodyChanged } from "../../core/filter.js";
import type { Outcome } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { Slot } from "../../core/state.js";
import { staticFiles } from "../static/index.js";
import { requestFile } from "../static/root.js";
import { openFile, sendFile } from "../static/send-file.js";
import { GZIP_DIRECTIVES, type GzipConf } from "./directives.js";
import { negotiate } from "./negotiation.js";
import { zlib, ZlibFilter } from "./zlib-filter.js";

const compressors = new Slot<ZlibFilter>();

/** Compresses the body, if the settings, the response and the client allow it. */
function compress(exchange: Exchange, conf: GzipConf): ZlibFilter | undefined {
  const { method, response } = exchange.request;
  const { headers, status, headerOnly } = response;
  if (headerOnly || ![200, 403, 404].includes(status) || headers.get("Content-Encoding")) return undefined;
  const isShort = Number(headers.get("Content-Length")) < conf.gzip_min_length;
  if (isShort || !hasTypeIn(exchange, conf.gzip_types) || !negotiate(exchange, conf)) return undefined;
  headers.set("Content-Encoding", "gzip");
  markBodyChanged(headers);
  if (method === "HEAD") return undefined;
  return compressors.set(exchange, new ZlibFilter(zlib().createGzip({ level: conf.gzip_comp_level })));
}

function sendCompressedCopy(exchange: Exchange, conf: GzipConf): Outcome {
  const { method, uri, response } = exchange.request;
  const { root, etag } = staticFiles.confOf(conf);
  if ((method !== "GET" && method !== "HEAD") || uri.endsWith("/")) return "next";
  const path = requestFile(exchange, root);
  if (typeof path === "number") return "next";
  const copy = openFile(exchange, `${path}.gz`);
  if (copy instanceof Error && !isMissing(copy)) {
    exchange.request.log(LogLevel.Error, `open() "${path}.gz" failed ${describeErrno(copy)}`);
  }
  if (copy instanceof Error || !copy.stats.isFile()) return "next";
  if (conf.gzip_static === "on" && !negotiate(exchange, conf)) return "next";
  response.headers.set("Content-Encoding", "gzip");
  return sendFile(exchange, copy, { etag, ranges: false });
}

export const gzip = defineModule({
  name: "gzip",
  summary: "Compresses responses, or sends files that were compressed beforehand.",
  directives: GZIP_DIRECTIVES,
  variables: {
    gzip_ratio: {
      summary: "How many times smaller the body became.",
      hiddenFromLua: true,
      get: (exchange) => compressors.get(exchange)?.ratio?.toFixed(2),
    },
  },
  phases: {
    content: (conf) => (conf.gzip_static === "off" ? undefined : (exchange) => sendCompressedCopy(exchange, conf)),
  },
  filters: { client: (conf) => (conf.gzip ? (exchange) => compress(exchange, conf) : undefined) },
});
