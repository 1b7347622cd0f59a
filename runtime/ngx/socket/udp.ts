import { perRuntime } from "../../request/per-runtime.js";
import { YIELDING } from "../../request/phase.js";
import type { Runtime } from "../../request/runtime.js";
import { checkInteger, checkString, type LuaTable, NONE, optInteger, toNumber } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { failure } from "../failure.js";
import { readPort } from "./connect-arguments.js";
import { parseLocalAddress } from "./network/address.js";
import { checkCount, readPayload, socketMetatable, socketOf, socketTable } from "./socket-table.js";
import { UdpSocket } from "./udp-socket.js";

const LARGEST_DATAGRAM = 65536;

const setPeerName = ngxFunction(
  {
    path: "udpsock:setpeername",
    syntax: "ok, err = udpsock:setpeername(host, port)",
    summary: "Chooses the peer, by address or by name.",
    phases: YIELDING,
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 3, "ngx.socket.udp setpeername: expecting 2 or 3 arguments (including the object), but seen");
    const socket = socketOf(args[0], UdpSocket);
    const host = checkString(args[1], 2);
    const port = args.length === 3 ? readPort(checkInteger(args[2], 3)) : 0;
    return typeof port === "string" ? failure(port) : socket.connect(host, port);
  },
);

const bind = ngxFunction(
  {
    path: "udpsock:bind",
    syntax: "ok, err = udpsock:bind(address)",
    summary: "Chooses the local IP address for a later `setpeername`.",
    phases: YIELDING,
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 2, "expecting 2 arguments, but got");
    const socket = socketOf(args[0], UdpSocket);
    const local = parseLocalAddress(checkString(args[1], 2));
    if (local === undefined) return failure("bad address");
    socket.local = local;
    return 1;
  },
);

const send = ngxFunction(
  { path: "udpsock:send", syntax: "ok, err = udpsock:send(data)", summary: "Sends one datagram." },
  (_runtime, ...args) => {
    checkCount(args, 2, 2, "expecting 2 arguments (including the object), but got");
    const socket = socketOf(args[0], UdpSocket);
    return socket.refuse("send") ?? socket.send(readPayload(args[1]));
  },
);

const receive = ngxFunction(
  {
    path: "udpsock:receive",
    syntax: "data, err = udpsock:receive(size?)",
    summary: "Receives one datagram, cut to `size` bytes.",
  },
  (_runtime, ...args) => {
    checkCount(args, 1, 2, "expecting 1 or 2 arguments (including the object), but got");
    const socket = socketOf(args[0], UdpSocket);
    const size = optInteger(args[1], 2, LARGEST_DATAGRAM);
    return socket.refuse("receive") ?? socket.receive(size < 0 ? LARGEST_DATAGRAM : size);
  },
);

const setReadTimeout = ngxFunction(
  {
    path: "udpsock:settimeout",
    syntax: "udpsock:settimeout(milliseconds)",
    summary: "Sets how long `receive` waits.",
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 2, "ngx.socket settimeout: expecting at least 2 arguments (including the object) but seen");
    socketOf(args[0], UdpSocket).readTimeout = Math.max(0, Math.trunc(toNumber(args[1]) || 0));
    return NONE;
  },
);

const close = ngxFunction(
  { path: "udpsock:close", syntax: "ok, err = udpsock:close()", summary: "Closes the socket." },
  (_runtime, ...args) => {
    checkCount(args, 1, 1, "expecting 1 argument (including the object) but seen");
    const socket = socketOf(args[0], UdpSocket);
    const refusal = socket.refuse("close");
    if (refusal === undefined) socket.release();
    return refusal ?? 1;
  },
);

export const udpMethods: readonly Entry[] = [bind, setPeerName, send, receive, setReadTimeout, close];

const metatableOf = perRuntime((runtime) => socketMetatable(runtime, udpMethods));

export const newSocket = (runtime: Runtime): LuaTable => socketTable(new UdpSocket(runtime), metatableOf(runtime));
