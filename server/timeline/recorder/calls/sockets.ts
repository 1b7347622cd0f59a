// The calls of cosockets.

import { type Bytes, LuaTable, type LuaValue, toBytes } from "../../../../runtime/vm/index.js";
import type { ThreadTrace } from "../thread-trace.js";
import { type Call, type Follower, type Followers, noteFailure } from "./call.js";
import { describePayload } from "./payload.js";

/** What each socket was last told to connect to. */
const peers = new WeakMap<LuaTable, Bytes>();

const peerOf = (socket: LuaValue): Bytes => (socket instanceof LuaTable ? (peers.get(socket) ?? "") : "");

const addressOf = (host: LuaValue, port: LuaValue): Bytes => [toBytes(host), toBytes(port)].filter(Boolean).join(":");

const connect: Follower = (thread, args, name) => {
  const [self, host, port] = name === "ngx.socket.connect" ? [undefined, ...args] : args;
  const address = addressOf(host, port);
  const span = thread.open("socket", name, address);
  return {
    span,
    returned(results, hasWaited) {
      const socket = self ?? results[0];
      if (socket instanceof LuaTable) peers.set(socket, address);
      if (!noteFailure(thread, span, results) && !hasWaited) thread.recording.setResult(span, "from the pool");
    },
  };
};

/** A transfer that did not have to wait joins the like one before it. */
function transfer(
  thread: ThreadTrace,
  name: string,
  text: Bytes,
  sizeOf: (result: LuaValue) => number | undefined,
): Call {
  const span = thread.open("socket", name, text);
  return {
    span,
    returned(results, hasWaited) {
      if (noteFailure(thread, span, results)) return;
      span.bytes = sizeOf(results[0]);
      if (!hasWaited) thread.recording.merge(span);
    },
  };
}

const lengthOf = (data: LuaValue): number | undefined => (typeof data === "string" ? data.length : undefined);

const send: Follower = (thread, [self, payload], name) => {
  const text = `${peerOf(self)} ${describePayload(payload, thread.recording.secrets)}`.trim();
  // A datagram's `send` gives 1.
  return transfer(thread, name, text, (sent) => (name === "tcpsock:send" ? Number(sent) : lengthOf(payload)));
};

const receive: Follower = (thread, [self], name) => transfer(thread, name, peerOf(self), lengthOf);

/** For the function that a socket's `receiveuntil` gives. */
export const followIterator =
  (socket: LuaValue): Follower =>
  (thread, _, name) =>
    receive(thread, [socket], name);

export const SOCKET_FOLLOWERS: Followers = {
  "ngx.socket.connect": connect,
  "tcpsock:connect": connect,
  "tcpsock:sslhandshake": receive,
  "tcpsock:send": send,
  "tcpsock:receive": receive,
  "tcpsock:receiveany": receive,
  "udpsock:setpeername": connect,
  "udpsock:send": send,
  "udpsock:receive": receive,
};
