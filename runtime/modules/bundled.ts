import { cModules } from "./c-modules.js";
import { cjsonDeclarations } from "./cjson/declarations.js";
import { openCjson } from "./cjson/index.js";
import { clientModules } from "./clients.js";
import { hmacModule } from "./crypto/hmac.js";
import { cryptoModules } from "./crypto/index.js";
import { luaosslModules } from "./crypto/luaossl.js";
import { type BuiltInModule, unsupportedModule } from "./declare.js";
import { luaLibModule } from "./lua-lib.js";
import { restyCoreModules } from "./resty-core.js";
import { signalModule } from "./signal.js";

/** The originals of these are written with ffi. */
const replacingFfi: readonly BuiltInModule[] = [
  ...cryptoModules,
  hmacModule,
  luaLibModule("resty.lrucache", "A cache of Lua values for one worker."),
  luaLibModule("resty.lrucache.pureffi", "The same cache, with keys converted to strings."),
  luaLibModule("resty.lock", "A lock that all workers share, and that waits without blocking."),
  luaLibModule("resty.limit.req", "Limits the rate of requests, as a leaky bucket."),
  signalModule,
];

export const bundledModules: readonly BuiltInModule[] = [
  {
    name: "cjson",
    summary: "JSON, as OpenResty's lua-cjson.",
    entries: cjsonDeclarations("raised"),
    load: (runtime) => openCjson(runtime, "raised"),
  },
  {
    name: "cjson.safe",
    summary: "cjson that returns `nil, err`.",
    entries: cjsonDeclarations("returned"),
    load: (runtime) => openCjson(runtime, "returned"),
  },
  ...restyCoreModules,
  ...replacingFfi.map((module) => ({ ...module, replacesFfiCopy: true })),
  ...luaosslModules,
  ...cModules,
  ...clientModules,
  luaLibModule("resty.limit.count", "Limits the number of requests in a fixed window."),
  luaLibModule("resty.limit.conn", "Limits the number of requests at once."),
  luaLibModule("resty.limit.traffic", "Applies several limiters together."),
  luaLibModule("resty.upload", "Reads a multipart/form-data body piece by piece."),
  luaLibModule("resty.shell", "Runs a command without blocking, and collects its output."),
  luaLibModule("redis.parser", "Reads the replies that `redis2_pass` gives, and builds queries."),
  luaLibModule("tablepool", "Pools of tables for reuse."),
  ...(["jit.v", "jit.dump", "jit.p"] as const).map(unsupportedModule),
];
