import { optionOf } from "../../../ngx/socket/connect-arguments.js";
import { type Bytes, isTruthy, LuaTable, type LuaValue, toNumber } from "../../../vm/index.js";
import { textOption } from "../connect.js";

export interface Node {
  readonly host: string;
  readonly port: number;
}

/** What decides which connections a cluster object can share. */
export interface Access {
  readonly name: Bytes;
  readonly nodes: readonly Node[];
  readonly username: Bytes | undefined;
  readonly password: Bytes | undefined;
  readonly readsReplicas: boolean;
  readonly maxRedirections: number;
  readonly tls: { readonly serverName: Bytes | undefined; readonly verify: boolean } | undefined;
}

export interface ClusterConfig {
  readonly access: Access;
  readonly connectTimeout: number;
  readonly readTimeout: number;
}

const DEFAULT_TIMEOUT = 1000;
const DEFAULT_REDIRECTIONS = 5;

const tableOrNothing = (value: LuaValue) => (value instanceof LuaTable ? value : undefined);

function readNode(entry: LuaValue): Node | undefined {
  const host = textOption(tableOrNothing(entry), "ip");
  const port = toNumber(optionOf(tableOrNothing(entry), "port"));
  return host === undefined || port === undefined ? undefined : { host, port };
}

/** Reads the argument of `new`. A string is the error for Lua. */
export function readConfig(config: LuaTable): ClusterConfig | Bytes {
  const name = textOption(config, "name");
  if (name === undefined) return " redis cluster config name is empty";
  const nodes = tableOrNothing(optionOf(config, "serv_list"))?.array.map(readNode) ?? [];
  if (nodes.length === 0) return " redis cluster config serv_list is empty";
  if (!nodes.every((node) => node !== undefined)) return "each entry of serv_list needs an ip and a port";

  const options = tableOrNothing(optionOf(config, "connect_opts"));
  const either = (field: Bytes) => textOption(config, field) ?? textOption(options, field);
  const positive = (field: Bytes, fallback: number) => Math.max(0, toNumber(optionOf(config, field)) ?? 0) || fallback;
  const tls = { serverName: textOption(options, "server_name"), verify: isTruthy(optionOf(options, "ssl_verify")) };
  return {
    access: {
      name,
      nodes,
      username: either("username"),
      password: textOption(config, "auth") ?? either("password"),
      readsReplicas: isTruthy(optionOf(config, "enable_slave_read")),
      maxRedirections: positive("max_redirection", DEFAULT_REDIRECTIONS),
      tls: isTruthy(optionOf(options, "ssl")) ? tls : undefined,
    },
    connectTimeout: positive("connect_timeout", DEFAULT_TIMEOUT),
    readTimeout: positive("read_timeout", DEFAULT_TIMEOUT),
  };
}
