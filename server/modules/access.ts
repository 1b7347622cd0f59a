import { LogLevel } from "../../runtime/request/log.js";
import { holding, network } from "../config/network.js";
import { UP_TO_LOCATION } from "../config/scope.js";
import { list } from "../config/setting.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";

const directives = {
  access: list(
    {
      allow: "Lets in an address, a network, `unix:` or `all`.",
      deny: "Keeps one out. The first rule that fits holds.",
    },
    { in: [...UP_TO_LOCATION, "limit_except"] },
    (reading) => [{ allows: reading.name === "allow", network: network(reading.args[0], reading) }],
  ),
};

function checkAddress({ remoteAddress, request }: Exchange, conf: Conf<typeof directives>): Outcome {
  const holdsClient = holding(remoteAddress);
  const rule = conf.access.find(({ network }) => holdsClient(network));
  if (!rule) return "next";
  if (rule.allows) return "allow";
  if (conf.satisfy === "all") request.log(LogLevel.Error, "access forbidden by rule");
  return 403;
}

export const access = defineModule({
  name: "Access",
  summary: "Lets clients in by their address.",
  directives,
  phases: {
    access: (conf) => (conf.access.length > 0 ? (exchange) => checkAddress(exchange, conf) : undefined),
  },
});
