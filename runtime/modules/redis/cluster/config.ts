import { optionOf } from "../../../ngx/socket/connect-arguments.js";
import { type Bytes, isTruthy, luaError, LuaTable, type LuaValue } from "../../../vm/index.js";
import { toBytes, toNumber, typeName } from "../../../vm/index.js";

/** A node, as `host:port`. An IPv6 address is in brackets. */
export type Node = Bytes;

export const nodeAt = (host: Bytes, port: number | Bytes): Node =>
  host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

export const hostOf = (node: Node): Bytes => node.slice(0, node.lastIndexOf(":"));

export const portOf = (node: Node): number => Number(node.slice(node.lastIndexOf(":") + 1));

/** What is done on a new connection, and so decides who may share it. */
export interface Access {
  readonly pool: Bytes | undefined;
  readonly username: Bytes | undefined;
  readonly password: Bytes | undefined;
  readonly tls: { readonly serverName: Bytes | undefined; readonly verify: boolean } | undefined;
}

/** Times are in milliseconds. */
export interface ClusterConfig {
  readonly name: Bytes;
  readonly seeds: readonly Node[];
  readonly access: Access;
  /** Ends the key of each node's pool. */
  readonly accessKey: Bytes;
  readonly readsReplicas: boolean;
  readonly connectTimeout: number;
  readonly sendTimeout: number;
  readonly readTimeout: number;
  readonly maxRedirections: number;
  readonly connectionAttempts: number;
  /** No further attempt to connect begins after this long. */
  readonly attemptsTimeout: number;
  readonly idleTimeout: number;
  readonly idleConnections: number;
  readonly poolSize: number | undefined;
  readonly backlog: number | undefined;
}

const DEFAULT_TIMEOUT = 1000;

const tableOrNothing = (value: LuaValue) => (value instanceof LuaTable ? value : undefined);

/** An empty string counts as none, as when it comes from an environment variable. */
function textOption(options: LuaTable | undefined, name: Bytes): Bytes | undefined {
  const value = optionOf(options, name);
  if (!isTruthy(value) || value === "") return undefined;
  const text = toBytes(value);
  if (text === undefined) throw luaError(`bad argument opts.${name}: string expected, got ${typeName(value)}`);
  return text;
}

function numberOption(options: LuaTable | undefined, name: Bytes, least = 1): number | undefined {
  const number = Math.ceil(toNumber(optionOf(options, name)) ?? NaN);
  return number >= least ? number : undefined;
}

function readSeed(entry: LuaValue): Node | undefined {
  const host = textOption(tableOrNothing(entry), "ip");
  const port = numberOption(tableOrNothing(entry), "port");
  return host === undefined || port === undefined || port > 65535 ? undefined : nodeAt(host, port);
}

function readAccess(config: LuaTable, options: LuaTable | undefined): Access {
  const either = (field: Bytes) => textOption(config, field) ?? textOption(options, field);
  const tls = { serverName: textOption(options, "server_name"), verify: isTruthy(optionOf(options, "ssl_verify")) };
  return {
    pool: toBytes(optionOf(options, "pool")),
    username: either("username"),
    password: textOption(config, "auth") ?? either("password"),
    tls: isTruthy(optionOf(options, "ssl")) ? tls : undefined,
  };
}

/** Reads the argument of `new`. A string is the error for Lua. */
export function readConfig(config: LuaTable): ClusterConfig | Bytes {
  const name = textOption(config, "name");
  if (name === undefined) return " redis cluster config name is empty";
  const seeds = tableOrNothing(optionOf(config, "serv_list"))?.array.map(readSeed) ?? [];
  if (seeds.length === 0) return " redis cluster config serv_list is empty";
  if (!seeds.every((seed) => seed !== undefined)) return "each entry of serv_list needs an ip and a port";

  const options = tableOrNothing(optionOf(config, "connect_opts"));
  const access = readAccess(config, options);
  const readTimeout = numberOption(config, "read_timeout") ?? DEFAULT_TIMEOUT;
  return {
    name,
    seeds,
    access,
    accessKey: JSON.stringify(access),
    readsReplicas: isTruthy(optionOf(config, "enable_slave_read")),
    connectTimeout: numberOption(config, "connect_timeout") ?? DEFAULT_TIMEOUT,
    sendTimeout: numberOption(config, "send_timeout") ?? readTimeout,
    readTimeout,
    maxRedirections: numberOption(config, "max_redirection") ?? 5,
    connectionAttempts: numberOption(config, "max_connection_attempts") ?? 3,
    attemptsTimeout: numberOption(config, "max_connection_timeout") ?? Infinity,
    idleTimeout: numberOption(config, "keepalive_timeout", 0) ?? 55_000,
    idleConnections: numberOption(config, "keepalive_cons") ?? 1000,
    poolSize: numberOption(options, "pool_size"),
    backlog: numberOption(options, "backlog", 0),
  };
}
