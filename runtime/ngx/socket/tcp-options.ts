import { checkString, isTruthy, luaError, type LuaValue, rawToString, type Results } from "../../vm/index.js";
import { toNumber, typeName } from "../../vm/index.js";
import { YIELDING } from "../../request/phase.js";
import { ngxFunction } from "../declare.js";
import { readPort } from "./connect-arguments.js";
import { CLOSED, failure } from "./held-socket.js";
import { parseLocalAddress } from "./network/address.js";
import type { PeerConnection } from "./network/peer.js";
import { checkCount, socketOf } from "./socket-table.js";
import { TcpSocket } from "./tcp-socket.js";

interface SocketOption {
  readonly initial: number;
  apply?(connection: PeerConnection, on: boolean): void;
}

const OPTIONS = new Map<LuaValue, SocketOption>([
  ["keepalive", { initial: 0, apply: ({ stream }, on) => stream.setKeepAlive(on) }],
  ["tcp-nodelay", { initial: 1, apply: ({ stream }, on) => stream.setNoDelay(on) }],
  // It matters only before a socket is bound, and these methods need one that is connected.
  ["reuseaddr", { initial: 0 }],
]);

function withOption(
  self: LuaValue,
  name: LuaValue,
  use: (option: SocketOption, connection: PeerConnection) => Results,
): Results {
  const socket = socketOf(self, TcpSocket);
  if (socket.key === undefined) throw luaError("socket is never created nor connected");
  if (name === undefined) return failure('missing the "option" argument');
  const option = OPTIONS.get(name);
  const reason = name === "sndbuf" || name === "rcvbuf" ? ": Node.js cannot size the buffers of a TCP socket" : "";
  if (option === undefined) return failure(`unsupported option ${rawToString(name)}${reason}`);
  return socket.peer === undefined ? CLOSED : use(option, socket.peer);
}

const setOption = ngxFunction(
  {
    path: "tcpsock:setoption",
    syntax: "ok, err = tcpsock:setoption(option, value)",
    summary: "Sets `keepalive`, `tcp-nodelay` or `reuseaddr`; `sndbuf` and `rcvbuf` are not supported.",
  },
  (_runtime, self, name, value) =>
    withOption(self, name, (option, connection) => {
      if (value === undefined) return failure('missing the "value" argument');
      const on = isTruthy(value) && value !== 0;
      option.apply?.(connection, on);
      (connection.options ??= new Map()).set(name, on ? 1 : 0);
      return true;
    }),
);

const getOption = ngxFunction(
  {
    path: "tcpsock:getoption",
    syntax: "value, err = tcpsock:getoption(option)",
    summary: "Reads an option of `setoption`, as 0 or 1.",
  },
  (_runtime, self, name) => withOption(self, name, (option, { options }) => options?.get(name) ?? option.initial),
);

const bind = ngxFunction(
  {
    path: "tcpsock:bind",
    syntax: "ok, err = tcpsock:bind(address, port?)",
    summary: "Chooses the local IP address, and perhaps the port, of later connections.",
    phases: YIELDING,
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 3, "expecting 2 or 3 arguments, but got");
    const socket = socketOf(args[0], TcpSocket);
    const given = args.length === 3 ? toNumber(args[2]) : 0;
    if (given === undefined) return failure(`expecting port to be a number but got type: ${typeName(args[2])}`);
    const port = readPort(Math.trunc(given));
    if (typeof port === "string") return failure(port);
    const local = parseLocalAddress(checkString(args[1], 2));
    if (local === undefined) return failure("bad address");
    socket.local = { host: local.host, port: port || local.port };
    return true;
  },
);

export const optionMethods = [bind, setOption, getOption];
