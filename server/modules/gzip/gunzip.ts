import { LogLevel } from "../../../runtime/request/log.js";
import { inert } from "../../config/inert.js";
import { scalar } from "../../config/setting.js";
import { flag, readBuffers } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { markBodyChanged } from "../../core/filter.js";
import { defineModule } from "../../core/module.js";
import { gzip } from "./index.js";
import { negotiate } from "./negotiation.js";
import { zlib, ZlibFilter } from "./zlib-filter.js";

function decompress(exchange: Exchange): ZlibFilter | undefined {
  const { request, settings } = exchange;
  const { headers, headerOnly, status } = request.response;
  if (headers.get("Content-Encoding")?.toLowerCase() !== "gzip") return undefined;
  if (negotiate(exchange, gzip.confOf(settings))) return undefined;
  headers.delete("Content-Encoding");
  markBodyChanged(headers);
  if (headerOnly || request.method === "HEAD" || status === 204 || status === 304) return undefined;
  return new ZlibFilter(zlib().createGunzip(), ({ message }) =>
    request.log(LogLevel.Error, `inflate() failed: ${message}`),
  );
}

export const gunzip = defineModule({
  name: "gunzip",
  summary:
    "Unpacks a response with `Content-Encoding: gzip` for a client that is not to get gzip. " +
    "`gzip_http_version`, `gzip_proxied`, `gzip_disable` and `gzip_vary` apply.",
  directives: {
    gunzip: scalar("Turns that on.", flag, false),
    gunzip_buffers: inert([[{ args: [2, 2], read: readBuffers }, { location: "gunzip_buffers" }]]),
  },
  filters: { content: (conf) => (conf.gunzip ? decompress : undefined) },
});
