import { ngxFunction } from "../ngx/declare.js";
import { isLogLevel } from "../ngx/log.js";
import { addRequestHeader } from "../ngx/req/headers.js";
import { addResponseHeader } from "../ngx/resp.js";
import { unsupportedFunction } from "../ngx/unsupported.js";
import { argumentError, luaError, NONE } from "../vm/index.js";
import { balancerModule } from "./balancer.js";
import { type BuiltInModule, coreModule, unsupportedModule } from "./declare.js";
import { processModule } from "./process.js";
import { pipeModule } from "./pipe/index.js";
import { semaphoreModule } from "./semaphore.js";
import { upstreamModule } from "./upstream.js";

// lua-resty-core's `ngx.*` modules.

const errlogEntries = [
  ngxFunction(
    {
      path: "errlog.get_sys_filter_level",
      syntax: "level = errlog.get_sys_filter_level()",
      summary: "The level of the error log that is in force.",
    },
    ({ request }) => request.errorLog.level,
  ),
  ngxFunction(
    {
      path: "errlog.raw_log",
      syntax: "errlog.raw_log(level, message)",
      summary: "Writes to the error log, without the file and line.",
    },
    ({ request }, level, message) => {
      if (typeof level !== "number") throw argumentError(1, "must be a number");
      if (typeof message !== "string") throw argumentError(2, "must be a string");
      if (!isLogLevel(level)) throw luaError("bad log level");
      request.log(Math.trunc(level), message);
      return NONE;
    },
  ),
  unsupportedFunction("errlog.get_logs"),
  unsupportedFunction("errlog.set_filter_level"),
];

export const ngxModules: readonly BuiltInModule[] = [
  coreModule("ngx.req", "More for the request's headers.", [addRequestHeader]),
  coreModule("ngx.resp", "More for the response's headers.", [addResponseHeader]),
  processModule,
  coreModule("ngx.errlog", "The error log, directly.", errlogEntries),
  semaphoreModule,
  pipeModule,
  balancerModule,
  upstreamModule,
  ...(["ngx.pipe"] as const).map(unsupportedModule),
];
