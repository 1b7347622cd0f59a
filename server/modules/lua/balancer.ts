import { runBalancer } from "../../../runtime/request/immediate-phases.js";
import { NGX_ERROR } from "../../../runtime/request/verdict.js";
import type { Setting } from "../../config/setting.js";
import type { Exchange } from "../../core/exchange.js";
import { defineModule } from "../../core/module.js";
import { addHook, type HookVerdict, peerHooks } from "../upstream/hook.js";
import { LoadFailure } from "./code-cache.js";
import { type LuaCode, luaRules } from "./code.js";
import { loadHandler } from "./handlers.js";

const NGX_BUSY = -3;
const NGX_DECLINED = -5;

const balancerHandler: Setting<undefined> = {
  initial: undefined,
  rules: () =>
    luaRules("balancer", "Runs before each try, and may choose its server.", ["upstream"], (code, { scope }) =>
      addHook(scope, { by: "lua", data: code }),
    ),
};

function balanceByLua(exchange: Exchange, code: unknown): HookVerdict {
  const body = loadHandler(exchange, code as LuaCode);
  const exit = body instanceof LoadFailure ? NGX_ERROR : runBalancer(exchange.request, body);
  if (exit === NGX_BUSY) return "none";
  if (exit === NGX_DECLINED) return "declined";
  if (exit >= 300) return exit;
  return exit > 0 || exit === NGX_ERROR ? 500 : "go";
}

export const luaBalancer = defineModule({
  name: "Balancing in Lua",
  summary: "Lets Lua [choose an upstream's server](proxy.md#choosing-a-server-in-lua) with `ngx.balancer`.",
  directives: { balancer_by_lua: balancerHandler },
  init: (_, worker) => void peerHooks(worker).set("lua", balanceByLua),
});
