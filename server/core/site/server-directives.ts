import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { isHostPattern } from "../../config/address.js";
import type { Pattern, Reading } from "../../config/reading.js";
import { HTTP, Scope, UP_TO_SERVER } from "../../config/scope.js";
import { command, list, scalar, words } from "../../config/setting.js";
import { flag } from "../../config/values.js";
import { readListen, SOCKET_TUNING } from "./listen.js";

const IN_SERVER = { in: ["server"], args: [1, Infinity] } as const;

export const machineName = (): Bytes => encodeUtf8(process.getBuiltinModule("node:os").hostname().toLowerCase());

function serverNameOrPattern(name: Bytes, reading: Reading): Bytes | Pattern {
  if (name === "~") throw reading.mistake('empty regex in server name "~"');
  if (name[0] === "~") return reading.pattern(name.slice(1), true);
  if (name === ".") throw reading.mistake('server name "." is invalid');
  if (name.toLowerCase() === "$hostname") return machineName();
  if (!isHostPattern(name)) throw reading.mistake(`invalid server name or wildcard "${name}"`);
  return name.toLowerCase();
}

export const SERVER_DIRECTIVES = {
  server: command("A virtual server.", { in: HTTP, args: [0, 0], block: true }, (reading) =>
    reading.readBlock(new Scope("server", reading.scope)),
  ),
  listen: list(
    "An address or `unix:` path to serve, with `default_server`, `ssl`, `http2`, `proxy_protocol`, `backlog` and `ipv6only`. " +
      `These are accepted, and change nothing: \`${SOCKET_TUNING.join("`, `")}\`.`,
    IN_SERVER,
    readListen,
  ),
  ssl: scalar(
    "The older way to say `listen ... ssl`, for the addresses where this is the default server.",
    flag,
    false,
    UP_TO_SERVER,
  ),
  server_name: words("The host names that choose the server.", serverNameOrPattern, [""], IN_SERVER.in),
};
