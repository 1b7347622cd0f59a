import { defineModule } from "../../core/module.js";
import { PROXY_DIRECTIVES, type ProxyConf } from "./directives.js";
import { proxyHandler } from "./handler.js";
import { proxyTargets } from "./request-head.js";

export const proxy = defineModule({
  name: "Proxy",
  summary: "Passes requests to another HTTP server. `X-Accel-Redirect` and WebSocket upgrades work.",
  directives: PROXY_DIRECTIVES,
  variables: {
    proxy_host: {
      summary: "The host of `proxy_pass`, with its port unless that is the usual one.",
      volatile: true,
      changeable: true,
      get: (exchange) => proxyTargets.get(exchange)?.host,
    },
    proxy_port: {
      summary: "Its port.",
      volatile: true,
      changeable: true,
      get: (exchange) => proxyTargets.get(exchange)?.port,
    },
    proxy_add_x_forwarded_for: {
      summary: "`X-Forwarded-For` with the client's address added.",
      get: ({ request, remoteAddress }) => [...request.headers.getAll("X-Forwarded-For"), remoteAddress].join(", "),
    },
  },
  phases: {
    content: (conf, worker) =>
      conf.content?.handler === "proxy" ? proxyHandler(conf as ProxyConf, worker) : undefined,
  },
});
