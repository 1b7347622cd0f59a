// `fengari-resty`: the Fastify plugin.
export { luaSignal } from "../runtime/embedding/expose.js";
export { LuaRuntimeError } from "../runtime/embedding/lua-runtime-error.js";
export type { Modules } from "../runtime/embedding/modules.js";
export type { LimitOptions, WorldOptions } from "../runtime/embedding/options.js";
export type { Path, Size } from "../runtime/embedding/schema.js";
export type { Limits } from "../runtime/request/limits.js";
export type { SiteSource } from "./site/index.js";
export type { SiteOptions } from "./site/options.js";
export { default, type Handler, type InlineLocation, type RestyOptions } from "./plugin.js";
export { luaReply, luaRequest } from "./transport/fastify/current.js";
