// `ngx.var` cannot be listed in Lua. This shows the variables that a reader is likely to want.
import { DetachedHost } from "../../../../runtime/request/detached-host.js";
import { LogLevel } from "../../../../runtime/request/log.js";
import type { Request } from "../../../../runtime/request/request.js";
import { attempt, type Bytes, LuaError } from "../../../../runtime/vm/index.js";
import type { Exchange } from "../../../../server/core/exchange.js";
import { exchangeOf } from "../../../../server/core/host.js";

const COMMON = [
  ...[
    "request_method",
    "request_uri",
    "uri",
    "args",
    "scheme",
    "host",
    "server_protocol",
    "server_name",
    "server_port",
  ],
  ...["remote_addr", "remote_port", "content_type", "content_length", "request_body", "status"],
  ...["upstream_addr", "upstream_status"],
];

const namesIn = (pairs: Bytes | undefined, separator: RegExp, prefix: Bytes): Bytes[] =>
  (pairs ?? "").split(separator).map((pair) => prefix + pair.split("=")[0].toLowerCase());

function namesOf({ request, worker, captures = [] }: Exchange): Bytes[] {
  const headers: Bytes[] = [];
  request.headers.forEach((_, name) => headers.push(`http_${name.toLowerCase().replaceAll("-", "_")}`));
  return [
    ...worker.site.declaredVariables,
    ...captures.map((_, group) => String(group)),
    ...COMMON,
    ...namesIn(request.args, /&/, "arg_"),
    ...namesIn(request.headers.getAll("Cookie").join(";"), /;\s*/, "cookie_"),
    ...headers,
  ];
}

/** A request keeps a variable's first value, a map replaces its captures, and an unset variable is logged. */
function peek(exchange: Exchange, name: Bytes): Bytes | undefined {
  const { request, variables, captures } = exchange;
  const { settings } = request;
  exchange.variables = new Map(variables);
  request.settings = { ...settings, log: { level: LogLevel.Stderr, write() {} } };
  const value = attempt(() => request.host.getVariable(name));
  request.settings = settings;
  exchange.variables = variables;
  exchange.captures = captures;
  return value instanceof LuaError ? undefined : value;
}

/** The variables that have a value. Looking changes nothing for the program. */
export function variablesOf(request: Request): [name: Bytes, value: Bytes][] {
  const exchange = exchangeOf(request);
  const all = exchange
    ? [...new Set(namesOf(exchange))].map((name) => [name, peek(exchange, name)])
    : [...((request.host instanceof DetachedHost && request.host.variables) || [])];
  return all.filter((pair): pair is [Bytes, Bytes] => pair[1] !== undefined);
}
