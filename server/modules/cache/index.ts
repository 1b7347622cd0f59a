import { decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import { describeErrno, makePrivateFolder, withPath } from "../../core/files.js";
import { defineModule } from "../../core/module.js";
import { cachesOf } from "./cache.js";
import { CACHE_DIRECTIVES } from "./directives.js";
import { lookups } from "./lookup.js";
import { manage } from "./manager.js";

export const cache = defineModule({
  name: "Cache",
  summary: "[Keeps the proxy's answers](proxy.md#the-cache) in files that all workers share.",
  directives: CACHE_DIRECTIVES,
  variables: {
    upstream_cache_status: {
      summary: "`MISS`, `BYPASS`, `EXPIRED`, `STALE`, `UPDATING`, `REVALIDATED` or `HIT`.",
      volatile: true,
      get: (exchange) => lookups.get(exchange)?.status,
    },
    upstream_cache_last_modified: {
      summary: "The `Last-Modified` of an expired answer that is being revalidated.",
      volatile: true,
      hiddenFromLua: true,
      get: (exchange) => lookups.get(exchange)?.lastModified,
    },
    upstream_cache_etag: {
      summary: "Its `ETag`.",
      volatile: true,
      hiddenFromLua: true,
      get: (exchange) => lookups.get(exchange)?.etag,
    },
  },
  init(conf) {
    for (const { folder } of conf.proxy_cache_path.values()) {
      const made = withPath(folder, makePrivateFolder);
      if (made instanceof Error) throw new ConfigError(decodeUtf8(`mkdir() "${folder}" failed ${describeErrno(made)}`));
    }
  },
  initWorker(_, worker) {
    if ((worker.options.runtime?.worker?.id ?? 0) === 0) cachesOf(worker).forEach(manage);
  },
});
