// The modules, in the order in which their handlers run within a phase, and their filters see a response.

import type { Bytes } from "../../runtime/vm/index.js";
import { core } from "../core/core-module.js";
import type { Module } from "../core/module.js";
import type { Site } from "../core/site/site.js";
import { access } from "./access.js";
import { addition } from "./addition.js";
import { authBasic } from "./auth-basic/index.js";
import { authRequest } from "./auth-request.js";
import { autoindex } from "./autoindex/index.js";
import { browser } from "./browser.js";
import { cache } from "./cache/index.js";
import { charset } from "./charset/index.js";
import { dav } from "./dav/index.js";
import { echo } from "./echo/index.js";
import { emptyGif } from "./empty-gif.js";
import { errorPage } from "./error-page.js";
import { geo } from "./geo/index.js";
import { gunzip } from "./gzip/gunzip.js";
import { gzip } from "./gzip/index.js";
import { headersMore } from "./headers-more.js";
import { headers } from "./headers.js";
import { http2 } from "./http2.js";
import { limitRate } from "./limit-rate.js";
import { limitConn } from "./limit/conn.js";
import { limitReq } from "./limit/req.js";
import { log } from "./log/index.js";
import { luaBalancer } from "./lua/balancer.js";
import { lua } from "./lua/index.js";
import { map } from "./map.js";
import { mirror } from "./mirror.js";
import { notModified } from "./not-modified.js";
import { proxy } from "./proxy/index.js";
import { proxyProtocol } from "./proxy-protocol.js";
import { randomIndex } from "./random-index.js";
import { range } from "./range.js";
import { realip } from "./realip.js";
import { redis2 } from "./redis2/index.js";
import { referer } from "./referer.js";
import { resolver } from "./resolver.js";
import { rewrite } from "./rewrite/index.js";
import { secureLink } from "./secure-link.js";
import { setMisc } from "./set-misc.js";
import { slice } from "./slice.js";
import { splitClients } from "./split-clients.js";
import { ssl } from "./ssl/index.js";
import { staticFiles } from "./static/index.js";
import { stubStatus } from "./stub-status.js";
import { subFilter } from "./sub-filter.js";
import { tryFiles } from "./try-files.js";
import { tuning } from "./tuning.js";
import { notBuilt } from "./unsupported.js";
import { upstream } from "./upstream/index.js";
import { userid } from "./userid.js";

const BUILT: readonly Module[] = [
  core,
  ssl,
  http2,
  proxyProtocol,
  resolver,
  map,
  geo,
  splitClients,
  referer,
  secureLink,
  upstream,
  realip,
  rewrite,
  setMisc,
  limitReq,
  limitConn,
  access,
  authBasic,
  authRequest,
  tryFiles,
  mirror,
  slice,
  notModified,
  headersMore,
  lua,
  luaBalancer,
  echo,
  proxy,
  cache,
  redis2,
  errorPage,
  browser,
  emptyGif,
  stubStatus,
  headers,
  userid,
  gunzip,
  subFilter,
  charset,
  addition,
  gzip,
  dav,
  randomIndex,
  staticFiles,
  autoindex,
  range,
  limitRate,
  log,
  tuning,
];

export const MODULES: readonly Module[] = [...BUILT, notBuilt(BUILT)];

/** The folders in which workers make files. */
export function writtenFoldersOf({ blocks, settings }: Site): Bytes[] {
  const confs = blocks.map(({ settings }) => proxy.confOf(settings));
  const folders = confs.flatMap((conf) => [conf.client_body_temp_path, conf.proxy_temp_path]);
  for (const { folder } of cache.confOf(settings).proxy_cache_path.values()) folders.push(folder);
  return [...new Set(folders)].filter((folder) => folder !== undefined);
}

// What the layers above need of single modules.
export { log, lua, rewrite };
export type { ErrorLogTarget } from "./log/directives.js";
export { errorLogOf, fileLog } from "./log/error-log.js";
export { logPathsOf } from "./log/index.js";
export { inlinePositions } from "./lua/code-cache.js";
export { addContentFile, type LuaCode } from "./lua/code.js";
export { luaErrorOf } from "./lua/failures.js";
export { dictionaryZones } from "./lua/settings.js";
export { luaSyntaxErrors } from "./lua/syntax.js";
export { http2, MAX_WINDOW, speaksHttp2 } from "./http2.js";
export { Handshake, type TlsClient } from "./ssl/handshake.js";
export { TlsServers } from "./ssl/servers.js";
export { type Attempt, attempts } from "./upstream/attempts.js";
export { ALTERNATIVES } from "./unsupported.js";
