import type { Exchange } from "../../core/exchange.js";
import { respondWithPage } from "../../core/finalize.js";
import type { EarlyHandler, Handler, Outcome } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { computations } from "../rewrite/script.js";
import type { LuaCode } from "./code.js";
import { developerPage } from "./developer-page.js";
import { LUA_DIRECTIVES, type LuaConf } from "./directives.js";
import { failures } from "./failures.js";
import { luaFilter } from "./filters.js";
import { computeByLua, logByLua, phaseHandler } from "./handlers.js";
import { checkHandshakeCode, hookIntoHandshakes } from "./handshake.js";
import { luaRequestSettings, luaRuntimeOptions } from "./settings.js";
import { initWorld, runOnce } from "./worlds.js";

const placed = (handler: Handler, isEarly: boolean) => (isEarly ? { early: handler } : handler);

function inPhase(code: LuaCode | undefined, conf: LuaConf, isEarly = false): Handler | EarlyHandler | undefined {
  return code && placed(phaseHandler(code, conf), isEarly);
}

/** A rewrite that is on its way to another location passes the Lua by. */
function inRewritePhase(
  code: LuaCode | undefined,
  conf: LuaConf,
  isEarly: boolean,
): Handler | EarlyHandler | undefined {
  if (!code) return undefined;
  const run = phaseHandler(code, conf);
  return placed((exchange) => (exchange.request.needsLocation ? "next" : run(exchange)), isEarly);
}

function showFailure(exchange: Exchange): Outcome | undefined {
  const failure = failures.get(exchange);
  return failure && respondWithPage(exchange, developerPage(exchange.settings as LuaConf, failure));
}

export const lua = defineModule({
  name: "Lua",
  summary: "Runs Lua in each phase. A `*_by_lua` directive takes a string; its `_block` and `_file` forms work too.",
  sharedObjects: ["ndk_http_module.so", "ngx_http_lua_module.so"],
  directives: LUA_DIRECTIVES,
  afterReading: checkHandshakeCode,
  phases: {
    serverRewrite: (conf) => inRewritePhase(conf.server_rewrite_by_lua, conf, true),
    rewrite: (conf) => inRewritePhase(conf.rewrite_by_lua, conf, conf.rewrite_by_lua_no_postpone),
    access: (conf) => inPhase(conf.access_by_lua, conf, conf.access_by_lua_no_postpone),
    precontent: (conf) => inPhase(conf.precontent_by_lua, conf, conf.precontent_by_lua_no_postpone),
    content: (conf) => (conf.content?.handler === "lua" ? inPhase(conf.content_by_lua, conf) : undefined),
    log: ({ log_by_lua: code }) => code && ((exchange) => logByLua(exchange, code)),
  },
  filters: { response: luaFilter },
  onStatus: (_, { options }) => (options.dev ? showFailure : undefined),
  requestSettings: luaRequestSettings,
  runtimeOptions: luaRuntimeOptions,
  init(conf, worker) {
    computations(worker).set("lua", computeByLua);
    hookIntoHandshakes(worker);
    initWorld(conf, worker);
  },
  initWorker: (conf, worker) => void runOnce(worker, worker.runtime, conf.init_worker_by_lua),
  exitWorker: (conf, worker) => void runOnce(worker, worker.runtime, conf.exit_worker_by_lua),
});
