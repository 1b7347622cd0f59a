import { isIP } from "node:net";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Exchange } from "../exchange.js";
import { contains } from "../routing/networks.js";
import { type Receiver, runSubrequest } from "../subrequests.js";
import { expand } from "../variables/template.js";
import { respondWithStatus } from "./ending.js";
import { runLuaPhase } from "./lua.js";

type Next = (exchange: Exchange) => void;

/** Reports 200 to let the request in, 401 or 403 to keep it out, or nothing when it has no opinion. */
type Check = (exchange: Exchange, report: (status?: number) => void) => void;

/** The access phase: `allow` and `deny`, `auth_request` and `access_by_lua`, combined as `satisfy` says. */
export function checkAccess(exchange: Exchange, next: Next): void {
  const { access, auth_request, access_by_lua, access_by_lua_no_postpone, satisfy } = exchange.settings;
  if (access.length === 0 && auth_request === undefined) {
    return access_by_lua ? runLuaPhase(exchange, access_by_lua, next) : next(exchange);
  }
  const checks = access_by_lua_no_postpone ? [byLua, byAddress, bySubrequest] : [byAddress, bySubrequest, byLua];
  const proceed = (index: number, refusal: number | undefined): void => {
    if (index === checks.length) return refusal ? refuse(exchange, refusal) : next(exchange);
    checks[index](exchange, (status) => {
      if (status === 200 && satisfy === "any") next(exchange);
      else if (status === 200 || status === undefined) proceed(index + 1, refusal);
      else if (satisfy === "any") proceed(index + 1, refusal === 401 ? 401 : status);
      else respondWithStatus(exchange, status);
    });
  };
  proceed(0, undefined);
}

function refuse(exchange: Exchange, status: number): void {
  if (status === 403) exchange.request.log(LogLevel.Error, "access forbidden by rule");
  respondWithStatus(exchange, status);
}

const byAddress: Check = ({ settings, remoteAddress, request }, report) => {
  const rule = settings.access.find(({ network }) => contains(network, remoteAddress));
  if (rule?.allows === false && settings.satisfy === "all") request.log(LogLevel.Error, "access forbidden by rule");
  report(rule && (rule.allows ? 200 : 403));
};

const byLua: Check = (exchange, report) => {
  const code = exchange.settings.access_by_lua;
  if (code) runLuaPhase(exchange, code, () => report(200), report);
  else report();
};

const bySubrequest: Check = (exchange, report) => {
  const uri = exchange.settings.auth_request;
  if (uri === undefined) return report();
  const judge = (child: Request) => {
    const { status, headers } = child.response;
    for (const { variable, value } of exchange.settings.auth_request_set) {
      exchange.setVariable(variable, expand(child.host as Exchange, value));
    }
    child.close();
    const challenge = status === 401 ? headers.get("WWW-Authenticate") : undefined;
    if (challenge) exchange.request.response.headers.add("WWW-Authenticate", challenge);
    if (status === 401 || status === 403) return report(status);
    if (status >= 200 && status < 300) return report(200);
    exchange.request.log(LogLevel.Error, `auth request unexpected status: ${status}`);
    respondWithStatus(exchange, 500);
  };
  const receive = (child: Request): Receiver => {
    child.body = undefined;
    child.response.headerOnly = true;
    return { write: () => true, finish: () => exchange.guard(() => judge(child)) };
  };
  exchange.cancelWait = runSubrequest(exchange, uri, "", receive, (exchange.variables ??= new Map()));
};

/** Takes the client's address from a header, as far as trusted proxies vouch for it. */
export function applyRealAddress(exchange: Exchange): void {
  const { set_real_ip_from: proxies, real_ip_header: name, real_ip_recursive: isRecursive } = exchange.settings;
  if (exchange.kind !== "main" || exchange.realAddress !== undefined) return;
  const hops = exchange.request.headers.getAll(name).join(",").split(/[ ,]+/).filter(Boolean);
  for (const hop of hops.reverse()) {
    const address = hop.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
    if (!isIP(address) || !proxies.some((network) => contains(network, exchange.remoteAddress))) return;
    exchange.realAddress = address;
    exchange.realPort = hop === address ? "" : (/:(\d+)$/.exec(hop)?.[1] ?? "");
    if (!isRecursive) return;
  }
}
