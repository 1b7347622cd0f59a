import type { Socket } from "node:net";
import { YIELDING } from "../../request/phase.js";
import type { Runtime } from "../../request/runtime.js";
import { type Bytes, checkNumber, checkString, luaError, type LuaValue, rawToString } from "../../vm/index.js";
import { type Results, toNumber, typeName } from "../../vm/index.js";
import { ngxFunction } from "../declare.js";
import { failure } from "../failure.js";
import { readPort } from "./connect-arguments.js";
import { CLOSED } from "./held-socket.js";
import { parseLocalAddress } from "./network/address.js";
import type { Connection } from "./network/connection.js";
import { descriptorOf, type OptionId, systemOptions } from "./network/descriptor.js";
import { checkCount, socketOf } from "./socket-table.js";
import { StreamSocket } from "./stream-socket.js";
import { TcpSocket } from "./tcp-socket.js";

const NO_OPTION = failure('missing the "option" argument');
const NO_DESCRIPTOR = failure("faked connection");

/** An open cosocket, and the connection of the system that it stands on. */
interface Subject {
  readonly runtime: Runtime;
  readonly connection: Connection;
  readonly socket: Socket;
}

/** A string is the error for Lua. */
interface SocketOption {
  get(subject: Subject, name: Bytes): number | Bytes;
  set(subject: Subject, name: Bytes, value: number): true | Bytes;
}

/** One that Node can set, but not read back. */
const flag = (apply: (socket: Socket, on: boolean) => void, isOn = (_socket: Socket) => false): SocketOption => ({
  get: ({ connection, socket }, name) => connection.options?.get(name) ?? Number(isOn(socket)),
  set({ connection, socket }, name, value) {
    apply(socket, value !== 0);
    (connection.options ??= new Map()).set(name, Number(value !== 0));
    return true;
  },
});

function systemOption(id: OptionId): SocketOption {
  const reach = ({ runtime, socket }: Subject, name: Bytes) => {
    const system = systemOptions(runtime.options.ffi ?? true);
    if (typeof system === "string") return `unsupported option ${name}: ${system}`;
    const descriptor = descriptorOf(socket);
    return descriptor === undefined ? "closed" : { system, descriptor };
  };
  return {
    get(subject, name) {
      const target = reach(subject, name);
      return typeof target === "string" ? target : target.system.get(target.descriptor, id);
    },
    set(subject, name, value) {
      const target = reach(subject, name);
      return typeof target === "string" ? target : target.system.set(target.descriptor, id, value);
    },
  };
}

const SOL_SOCKET = 1;
const IPPROTO_TCP = 6;

const OPTIONS = new Map<LuaValue, SocketOption>([
  ["keepalive", flag((socket, on) => socket.setKeepAlive(on))],
  // ngx_lua turns it on with the first write, before which it has no effect.
  [
    "tcp-nodelay",
    flag(
      (socket, on) => socket.setNoDelay(on),
      (socket) => socket.bytesWritten > 0,
    ),
  ],
  // It matters only before a socket is bound, and these methods need one that is connected.
  ["reuseaddr", flag(() => {})],
  ["sndbuf", systemOption([SOL_SOCKET, 7])],
  ["rcvbuf", systemOption([SOL_SOCKET, 8])],
  ["keepintvl", systemOption([IPPROTO_TCP, 5])],
  ["keepcnt", systemOption([IPPROTO_TCP, 6])],
]);

function withSubject(runtime: Runtime, self: LuaValue, use: (subject: Subject) => Results): Results {
  const cosocket = socketOf(self, StreamSocket);
  if (cosocket instanceof TcpSocket && cosocket.key === undefined) {
    throw luaError("socket is never created nor connected");
  }
  const connection = cosocket.peer;
  if (connection === undefined) return CLOSED;
  // A request's body is a stream that has its socket.
  const socket = "socket" in connection.stream ? connection.stream.socket : connection.stream;
  const isReal = socket instanceof process.getBuiltinModule("node:net").Socket;
  return isReal ? use({ runtime, connection, socket }) : NO_DESCRIPTOR;
}

function withOption(
  runtime: Runtime,
  self: LuaValue,
  name: LuaValue,
  use: (option: SocketOption, subject: Subject, name: Bytes) => LuaValue,
): Results {
  const option = OPTIONS.get(name);
  if (option === undefined) return failure(`unsupported option ${rawToString(name)}`);
  return withSubject(runtime, self, (subject) => {
    const result = use(option, subject, name as Bytes);
    return typeof result === "string" ? failure(result) : result;
  });
}

const setOption = ngxFunction(
  {
    path: "tcpsock:setoption",
    syntax: "ok, err = tcpsock:setoption(option, value)",
    summary: "Sets `keepalive`, `keepintvl`, `keepcnt`, `tcp-nodelay`, `reuseaddr`, `sndbuf` or `rcvbuf`.",
  },
  (runtime, self, name, given) => {
    if (name === undefined) return NO_OPTION;
    if (given === undefined) return failure('missing the "value" argument');
    return withOption(runtime, self, name, (option, subject, name) =>
      option.set(subject, name, typeof given === "boolean" ? Number(given) : checkNumber(given, 3)),
    );
  },
);

const getOption = ngxFunction(
  {
    path: "tcpsock:getoption",
    syntax: "value, err = tcpsock:getoption(option)",
    summary: "Reads an option of `setoption`, as a number.",
  },
  (runtime, self, name) =>
    name === undefined ? NO_OPTION : withOption(runtime, self, name, (option, ...rest) => option.get(...rest)),
);

const getDescriptor = ngxFunction(
  { path: "tcpsock:getfd", syntax: "fd, err = tcpsock:getfd()", summary: "The connection's file descriptor." },
  (runtime, self) => withSubject(runtime, self, ({ socket }) => descriptorOf(socket) ?? NO_DESCRIPTOR),
);

export const bind = ngxFunction(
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

/** The request's cosockets have these too. */
export const optionMethods = [setOption, getOption, getDescriptor];
