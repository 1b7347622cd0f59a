import { failure } from "../../ngx/failure.js";
import { joinFragments } from "../../ngx/fragments.js";
import type { Reader } from "../../ngx/socket/input/inbox.js";
import { DUBIOUS, TcpSocket } from "../../ngx/socket/tcp-socket.js";
import { hasStockTransfer } from "../../ngx/socket/tcp.js";
import type { Runtime } from "../../request/runtime.js";
import { traced } from "../../request/tracer.js";
import { andThen, assertCanBlock, bufferFromBytes, type Bytes, callYieldable, checkTable } from "../../vm/index.js";
import { firstResult, functionTable, index, isTruthy, LuaTable, type LuaValue, NONE } from "../../vm/index.js";
import { resultList, type Results, toBytes, typeError, Userdata } from "../../vm/index.js";
import { commandWords, encodeCommand, ErrorReply } from "./codec.js";
import { ConnectionState } from "./connection-state.js";

// What lua-lib/resty/redis.lua does with its `_sock`. That may be any object with a cosocket's methods, and then those
// are called. A real cosocket whose methods nobody has replaced is used directly, which is quicker.

const states = new WeakMap<object, ConnectionState>();

function socketIn(sock: LuaValue): TcpSocket | undefined {
  const handle = sock instanceof LuaTable ? sock.get(1) : undefined;
  return handle instanceof Userdata && handle.data instanceof TcpSocket ? handle.data : undefined;
}

function stockSocket(runtime: Runtime, sock: LuaValue): TcpSocket | undefined {
  return sock instanceof LuaTable && hasStockTransfer(runtime, sock) ? socketIn(sock) : undefined;
}

/** The state goes with the connection if that can be seen, whichever objects share it or take it from a pool. */
function stateKey(sock: LuaValue): object {
  if (typeof sock !== "object") throw typeError(1, "socket", sock);
  return socketIn(sock)?.peer ?? sock;
}

function stateOf(sock: LuaValue): ConnectionState {
  const key = stateKey(sock);
  let state = states.get(key);
  if (state === undefined) states.set(key, (state = new ConnectionState()));
  return state;
}

const callMethod = (sock: LuaValue, name: Bytes, ...args: LuaValue[]): Results =>
  andThen(index(sock, name), (method) => callYieldable(firstResult(method), [sock, ...args]));

/** `requests` is one command, or a pipeline's list of them, each a list of pieces. */
function send(runtime: Runtime, sock: LuaValue, requests: LuaValue): Results {
  const socket = stockSocket(runtime, sock);
  const refusal = socket?.refuseWrite();
  if (refusal !== undefined) return refusal;
  if (socket !== undefined) assertCanBlock();
  const list = typeof requests === "string" ? [requests] : checkTable(requests, 2).array;
  const state = stateOf(sock);
  let bytes = "";
  for (const item of list) {
    const request = toBytes(item) ?? joinFragments(checkTable(item, 2), 2);
    state.noteRequest(request);
    bytes += request;
  }
  if (socket !== undefined) return socket.sendRequest(bytes);
  const pieces = typeof requests === "string" ? LuaTable.fromList([requests]) : requests;
  return andThen(callMethod(sock, "send", pieces), (results) => {
    if (!isTruthy(firstResult(results))) state.forgetRequests(list.length);
    return results;
  });
}

/** The wait for one reply. Lua gets the reply or `false`, the error, and the reply's kind. */
class ReplyReader implements Reader {
  readonly readsToEnd = false;

  constructor(
    readonly state: ConnectionState,
    private readonly isListening: boolean,
  ) {}

  get complete(): boolean {
    return this.state.stream.isReady;
  }

  consume(chunk: Buffer, start: number): number {
    return this.state.stream.consume(chunk, start);
  }

  results(socketError: LuaValue): Results {
    const { state } = this;
    if (state.stream.error !== undefined) return [undefined, state.stream.error, "garbled"];
    if (!this.complete) return [undefined, socketError];
    const reply = state.stream.take();
    const kind = state.noteReply(reply, this.isListening);
    return reply instanceof ErrorReply ? [false, reply.message] : [reply, undefined, kind];
  }
}

/** Asks `sock:receive` for a line, a bulk string or its line end. It gives a value if the socket failed. */
function receivePiece(sock: LuaValue, { stream }: ConnectionState): Results {
  const size = stream.bulkBytes > 2 ? stream.bulkBytes - 2 : stream.bulkBytes;
  return andThen(size === 0 ? callMethod(sock, "receive") : callMethod(sock, "receive", size), (results) => {
    const [piece, error, partial] = resultList(results);
    const text = typeof piece === "string" ? piece + (size === 0 ? "\r\n" : "") : partial;
    if (typeof text === "string" && text !== "") stream.consume(bufferFromBytes(text), 0);
    return typeof piece === "string" ? undefined : (error ?? "closed");
  });
}

function receiveThroughMethods(sock: LuaValue, reader: ReplyReader): Results {
  // Pieces that come at once are handled by the loop, since a long list would otherwise fill the stack.
  let isLooping = true;
  while (!reader.complete) {
    let goesOn = false;
    const results = andThen(receivePiece(sock, reader.state), (error) => {
      if (error !== undefined) return reader.results(firstResult(error));
      goesOn = true;
      return isLooping ? NONE : receiveThroughMethods(sock, reader);
    });
    if (goesOn) continue;
    isLooping = false;
    return results;
  }
  return reader.results(undefined);
}

function read(runtime: Runtime, sock: LuaValue, isListening: LuaValue): Results {
  const socket = stockSocket(runtime, sock);
  const refusal = socket?.refuseRead(true);
  if (refusal !== undefined) return refusal;
  const reader = new ReplyReader(stateOf(sock), isTruthy(isListening));
  return socket === undefined ? receiveThroughMethods(sock, reader) : socket.receive(reader);
}

/** The error of `set_keepalive`, if the connection's next user would not find it as good as new. */
function refuseKeepAlive(sock: LuaValue): Results {
  const state = states.get(stateKey(sock));
  if (state === undefined || state.isClean) return NONE;
  const refusal = socketIn(sock)?.refuseKeepAlive();
  if (refusal !== undefined) return refusal;
  return state.inTransaction ? failure("in transaction") : andThen(callMethod(sock, "close"), () => DUBIOUS);
}

/** lua-lib/resty/redis.lua describes each of them, as `resty.redis.Wire`. */
export const wireFunctions = (runtime: Runtime): LuaTable =>
  functionTable({
    encode: (name, ...args) => encodeCommand(commandWords(name, args)),
    encode_list: (name, args) => encodeCommand(commandWords(name, checkTable(args, 2).array)),
    send: traced(runtime, "redis.send", (sock, requests) => send(runtime, sock, requests)),
    read: traced(runtime, "redis.read", (sock, isListening) => read(runtime, sock, isListening)),
    count_subscriptions(sock) {
      const { channels, patterns } = stateOf(sock);
      return [channels.size, patterns.size];
    },
    refuse_keepalive: refuseKeepAlive,
    reset(sock) {
      const key = stateKey(sock);
      if (states.get(key)?.isClean === false) states.delete(key);
      return NONE;
    },
  });
