import { perRuntime } from "../../request/per-runtime.js";
import { YIELDING } from "../../request/phase.js";
import type { Runtime } from "../../request/runtime.js";
import { andThen, checkString, LuaTable, type LuaValue, optInteger, type Results } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { failure } from "../failure.js";
import { badOption, readTarget, type Target } from "./connect-arguments.js";
import { checkCount, socketMetatable, socketOf, socketTable } from "./socket-table.js";
import { readingMethods, send } from "./stream-methods.js";
import { bind, optionMethods } from "./tcp-options.js";
import { TcpSocket } from "./tcp-socket.js";
import { tlsMethods } from "./tls-methods.js";

/** Closes the sockets that Lua has dropped, which a long-running timer would otherwise pile up. */
const dropped = new FinalizationRegistry<WeakRef<TcpSocket>>((socket) => socket.deref()?.releaseIfUnattended());

function connectTable(self: LuaTable, socket: TcpSocket, target: Target | string): Results {
  if (typeof target === "string") return failure(target);
  const results = socket.connect(target);
  // Dropped sockets empty their pool, so the quick path through a pool needs no watching.
  if (results !== 1 && !socket.isWatched) {
    socket.isWatched = true;
    dropped.register(self, new WeakRef(socket));
  }
  return results;
}

/** `args` are the host, the port and the options; the first of them is argument number `first`. */
function connectWith(runtime: Runtime, self: LuaValue, args: readonly LuaValue[], first: number): Results {
  const socket = socketOf(self, TcpSocket);
  const host = checkString(args[0], first);
  const last = args.at(-1);
  const options = last instanceof LuaTable ? last : undefined;
  const target = readTarget(runtime.request.settings, host, args[1], options, first + args.length - 1);
  return connectTable(self as LuaTable, socket, target);
}

const CONNECT_COUNT = "ngx.socket connect: expecting 2, 3, or 4 arguments (including the object), but seen";

const connect = ngxFunction(
  {
    path: "tcpsock:connect",
    syntax: "ok, err = tcpsock:connect(host, port?, options?)",
    summary: "Connects to an address, a name or `unix:PATH`, or takes a connection from the pool.",
    phases: YIELDING,
  },
  (runtime, ...args) => {
    checkCount(args, 2, 4, CONNECT_COUNT);
    return connectWith(runtime, args[0], args.slice(1), 2);
  },
);

const close = ngxFunction(
  { path: "tcpsock:close", syntax: "ok, err = tcpsock:close()", summary: "Closes the connection." },
  (_runtime, ...args) => {
    checkCount(args, 1, 1, "expecting 1 argument (including the object) but seen");
    return socketOf(args[0], TcpSocket).close();
  },
);

/** The socket's `refuseKeepAlive` must have agreed. */
function keepAlive({ request }: Runtime, socket: TcpSocket, idleTimeout: LuaValue, size: LuaValue): Results {
  socket.keepAlive(optInteger(idleTimeout, 2, request.settings.socketKeepaliveTimeout), () => {
    const poolSize = optInteger(size, 3, request.settings.socketPoolSize);
    if (poolSize <= 0) throw badOption(3, "pool_size", `value: ${poolSize}`);
    return poolSize;
  });
  return 1;
}

const setKeepAlive = ngxFunction(
  {
    path: "tcpsock:setkeepalive",
    syntax: "ok, err = tcpsock:setkeepalive(idle_timeout?, pool_size?)",
    summary: "Puts the connection into its pool.",
  },
  (runtime, ...args) => {
    checkCount(args, 1, 3, "expecting 1 to 3 arguments (including the object), but got");
    const socket = socketOf(args[0], TcpSocket);
    return socket.refuseKeepAlive() ?? keepAlive(runtime, socket, args[1], args[2]);
  },
);

const getReusedTimes = ngxFunction(
  {
    path: "tcpsock:getreusedtimes",
    syntax: "count, err = tcpsock:getreusedtimes()",
    summary: "How often the connection has been taken from a pool.",
  },
  (_runtime, ...args) => {
    checkCount(args, 1, 1, "expecting 1 argument (including the object), but got");
    return socketOf(args[0], TcpSocket).reusedTimes;
  },
);

export const tcpMethods: readonly Entry[] = [
  ...[bind, connect, send, close, setKeepAlive, getReusedTimes],
  ...readingMethods,
  ...tlsMethods,
  ...optionMethods,
];

const stockMethodsOf = perRuntime((runtime) => {
  const metatable = socketMetatable(runtime, tcpMethods);
  return { metatable, send: metatable.get("send"), receive: metatable.get("receive") };
});

/** Whether a cosocket's `send` and `receive` are still ours, so that a native may use its socket in their place. */
export function hasStockTransfer(runtime: Runtime, self: LuaTable): boolean {
  const { metatable, send, receive } = stockMethodsOf(runtime);
  if (self.metatable !== metatable || metatable.get("__index") !== metatable) return false;
  return (
    (self.get("send") ?? metatable.get("send")) === send &&
    (self.get("receive") ?? metatable.get("receive")) === receive
  );
}

export const newSocket = (runtime: Runtime): LuaTable =>
  socketTable(new TcpSocket(runtime), stockMethodsOf(runtime).metatable);

/** `ngx.socket.connect` */
export function newConnectedSocket(runtime: Runtime, args: readonly LuaValue[]): Results {
  const self = newSocket(runtime);
  checkCount([self, ...args], 2, 4, CONNECT_COUNT);
  return andThen(connectWith(runtime, self, args, 1), (results) => (results === 1 ? self : results));
}
