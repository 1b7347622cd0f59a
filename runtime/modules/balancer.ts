// lua-resty-core's `ngx.balancer`. Outside its phase a function raises nothing, and gives the reason as a result.

import { milliseconds } from "../ngx/arguments.js";
import { type Declaration, type Entry, ngxFunction } from "../ngx/declare.js";
import { failure } from "../ngx/failure.js";
import type { PeerChoice } from "../request/upstreams.js";
import { argumentError, type Bytes, checkInteger, checkString, isTruthy, luaError } from "../vm/index.js";
import { type LuaValue, type Results, typeError } from "../vm/index.js";
import { coreModule } from "./declare.js";

function balancerFunction(
  declaration: Declaration,
  body: (choice: PeerChoice, ...args: LuaValue[]) => Results,
  refuse: (reason: Bytes) => Results = failure,
): Entry {
  const entry = ngxFunction(declaration, ({ request, options: { upstreams } }, ...args) => {
    if (request.phase === "init") throw luaError("no request found");
    const choice = upstreams?.choiceFor(request);
    if (choice) return body(choice, ...args);
    return refuse(upstreams?.nameFor(request) ? "API disabled in the current context" : "no upstream found");
  });
  return { ...entry, phases: ["balancer"] };
}

const outcome = (problem: Bytes | undefined): Results => (problem === undefined ? true : failure(problem));

function checkLimit(value: LuaValue, position: number, fallback: number): number {
  if (!isTruthy(value)) return fallback;
  if (typeof value !== "number") throw typeError(position, "number", value);
  if (!(value >= 0)) throw argumentError(position, "expected >= 0");
  return value;
}

/** Less than a millisecond leaves the limit as it is. */
function checkTimeout(value: LuaValue, kind: string): number | undefined {
  if (!isTruthy(value)) return undefined;
  if (typeof value !== "number" || !(value > 0)) throw luaError(`bad ${kind} timeout`);
  return milliseconds(value) || undefined;
}

export const balancerModule = coreModule("ngx.balancer", "[Chooses a server](proxy.md#choosing-a-server-in-lua).", [
  balancerFunction(
    {
      path: "balancer.set_current_peer",
      syntax: "ok, err = balancer.set_current_peer(address, port?, host?)",
      summary: "Sends this try to an IP address or a Unix socket. `host` is the name for TLS.",
    },
    (choice, address, port, host) => {
      if (host !== undefined && typeof host !== "string") throw typeError(3, "string", host);
      const number = isTruthy(port) ? checkInteger(port, 2) : 0;
      return outcome(choice.setPeer(checkString(address, 1), number, host || undefined));
    },
  ),
  balancerFunction(
    {
      path: "balancer.bind_to_local_addr",
      syntax: "ok, err = balancer.bind_to_local_addr(address)",
      summary: "Connects from that address, which may have a port.",
    },
    (choice, address) => {
      if (typeof address !== "string") throw typeError(1, "string", address);
      return outcome(choice.bind(address));
    },
  ),
  balancerFunction(
    {
      path: "balancer.enable_keepalive",
      syntax: "ok, err = balancer.enable_keepalive(idle_timeout?, max_requests?)",
      summary: "Lets this try use a kept connection, and keeps its own: by default for 60 s and 100 requests.",
    },
    (choice, timeout, requests) =>
      outcome(
        choice.keepAlive({
          timeout: Math.ceil(checkLimit(timeout, 1, 60) * 1000),
          requests: Math.trunc(checkLimit(requests, 2, 100)),
        }),
      ),
  ),
  balancerFunction(
    {
      path: "balancer.set_more_tries",
      syntax: "ok, warning = balancer.set_more_tries(count)",
      summary: "Allows that many more tries after this one, within `proxy_next_upstream_tries`.",
    },
    (choice, count) => choice.setMoreTries(checkInteger(count, 1)) || [true, "reduced tries due to limit"],
  ),
  balancerFunction(
    {
      path: "balancer.get_last_failure",
      syntax: "state, status = balancer.get_last_failure()",
      summary: "`failed` or `next`, and the status of the previous try; `nil` at the first.",
    },
    ({ lastFailure }) => lastFailure && [...lastFailure],
    (reason) => [undefined, undefined, reason],
  ),
  balancerFunction(
    {
      path: "balancer.set_timeouts",
      syntax: "ok, err = balancer.set_timeouts(connect?, send?, read?)",
      summary: "In seconds, for this try and the request's later ones.",
    },
    (choice, connect, send, read) => {
      choice.setTimeouts({
        connect: checkTimeout(connect, "connect"),
        send: checkTimeout(send, "send"),
        read: checkTimeout(read, "read"),
      });
      return true;
    },
    (reason) => [false, reason],
  ),
  balancerFunction(
    {
      path: "balancer.recreate_request",
      syntax: "ok, err = balancer.recreate_request()",
      summary: "Makes the upstream's request anew, from the present variables and headers.",
    },
    (choice) => {
      choice.recreateRequest();
      return true;
    },
  ),
  balancerFunction(
    {
      path: "balancer.set_upstream_tls",
      syntax: "ok, err = balancer.set_upstream_tls(on)",
      summary: "Turns TLS on or off, whatever `proxy_pass` says.",
    },
    (choice, on) => {
      choice.setTls(on !== false && on !== 0);
      return true;
    },
  ),
]);
