import { type BuiltInModule, unsupportedModule } from "./declare.js";
import { deferredModules } from "./deferred.js";
import /* defer */ * as cluster from "./redis/cluster/index.js";
import { redisModule } from "./redis/index.js";
import /* defer */ * as ssl from "./ssl/index.js";

export const networkModules: readonly BuiltInModule[] = [
  redisModule,
  ...deferredModules(["resty.rediscluster", "rediscluster"], () => cluster.clusterModules),
  ...deferredModules(["ngx.ssl", "ngx.ssl.clienthello", "ngx.ssl.session", "ngx.ocsp"], () => ssl.sslModules),
  ...(["ngx.proxyssl", "ngx.ssl.proxysslcert", "ngx.ssl.proxysslverify"] as const).map(unsupportedModule),
];
