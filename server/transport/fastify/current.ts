// The Fastify request that Lua is serving, for Lua and for the JavaScript that it calls.

import type { FastifyReply, FastifyRequest } from "fastify";
import { callingRuntime } from "../../../runtime/embedding/expose.js";
import { toLua } from "../../../runtime/embedding/to-lua.js";
import type { BuiltInModule } from "../../../runtime/modules/declare.js";
import type { Runtime } from "../../../runtime/request/runtime.js";
import { functionTable, luaError } from "../../../runtime/vm/index.js";
import { ExchangeHost } from "../../core/host.js";
import { ReplyOutlet } from "./reply-outlet.js";

const NO_REQUEST = "no Fastify request is being served: a timer, an init phase and a script have none";

/** A capture has that of the client's request. */
function replyOf({ request: { host } }: Runtime): FastifyReply | undefined {
  const outlet = host instanceof ExchangeHost ? host.exchange.main.outlet : undefined;
  return outlet instanceof ReplyOutlet ? outlet.reply : undefined;
}

function callersReply(caller: string): FastifyReply {
  const reply = replyOf(callingRuntime(caller));
  if (!reply) throw new Error(NO_REQUEST);
  return reply;
}

/** The request whose Lua called this module function. Read it before the function's first `await`. */
export const luaRequest = (): FastifyRequest => callersReply("luaRequest").request;

/** Its reply, for a cookie or a header. Lua sends it. */
export const luaReply = (): FastifyReply => callersReply("luaReply");

export const fastifyModule: BuiltInModule = {
  name: "resty.fastify",
  summary: "The Fastify request and reply.",
  load(runtime) {
    const reply = () => {
      const current = replyOf(runtime);
      if (!current) throw luaError(NO_REQUEST);
      return current;
    };
    return functionTable({ request: () => toLua(runtime, reply().request), reply: () => toLua(runtime, reply()) });
  },
};
