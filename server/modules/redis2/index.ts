import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { parseAddress } from "../../config/address.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { expand } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { waitInContext } from "../proxy/handler.js";
import type { Group } from "../upstream/group.js";
import { declareHost, findGroup, groupsOf } from "../upstream/groups.js";
import { REDIS2_DIRECTIVES, type Redis2Conf } from "./directives.js";
import { Query } from "./query.js";
import { Transfer } from "./transfer.js";

function refuse({ request }: Exchange, reason: Bytes): Outcome {
  request.log(LogLevel.Error, reason);
  return 500;
}

function send(exchange: Exchange, conf: Redis2Conf, group: Group): Outcome {
  const query = new Query(exchange, conf);
  if (query.flaw) return refuse(exchange, query.flaw);
  return waitInContext(exchange, (resume) => {
    let transfer: Transfer | undefined;
    const start = () => resume(() => (transfer = new Transfer(query, group)).tryNextPeer());
    query.resume = resume;
    const lookup = group.prepare(exchange);
    if (lookup) void lookup.then(start);
    else start();
    return () => transfer?.stop();
  });
}

function handlerFor(conf: Redis2Conf, target: Template, worker: Worker): Handler {
  const written = typeof target === "string" ? groupFor(target, worker) : undefined;
  return (exchange) => {
    const name = expand(exchange, target);
    const group = written ?? groupsOf(worker).get(name.toLowerCase());
    if (group) return exchange.withBody(() => send(exchange, conf, group));
    return refuse(
      exchange,
      name === "" ? 'handler: empty "redis2_pass" target' : `redis2: upstream "${name}" not found`,
    );
  };
}

function groupFor(name: Bytes, worker: Worker): Group | undefined {
  const address = parseAddress(name, 0);
  if (!address) return groupsOf(worker).get(name.toLowerCase());
  declareHost(worker, name, address);
  return findGroup(worker, name, address);
}

export const redis2 = defineModule({
  name: "redis2",
  summary: "Sends commands to Redis, and answers with its replies as they came. `redis.parser` reads those in Lua.",
  sharedObjects: ["ngx_http_redis2_module.so"],
  directives: REDIS2_DIRECTIVES,
  phases: {
    content(conf, worker) {
      const target = conf.content?.handler === "redis2" ? conf.redis2_pass : undefined;
      return target === undefined ? undefined : handlerFor(conf, target, worker);
    },
  },
});
