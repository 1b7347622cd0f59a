import { addRequestHeader } from "../ngx/req/headers.js";
import { respModuleEntries } from "../ngx/resp.js";
import { balancerModule } from "./balancer.js";
import { type BuiltInModule, coreModule } from "./declare.js";
import { deferredModules } from "./deferred.js";
import { errlogModule } from "./errlog.js";
import /* defer */ * as pipe from "./pipe/index.js";
import { processModule } from "./process.js";
import { semaphoreModule } from "./semaphore.js";
import { upstreamModule } from "./upstream.js";

// lua-resty-core's `ngx.*` modules.

export const ngxModules: readonly BuiltInModule[] = [
  coreModule("ngx.req", "More for the request's headers.", [addRequestHeader]),
  coreModule("ngx.resp", "More for the response's status and headers.", respModuleEntries),
  processModule,
  errlogModule,
  semaphoreModule,
  ...deferredModules(["ngx.pipe"], () => [pipe.pipeModule]),
  balancerModule,
  upstreamModule,
];
