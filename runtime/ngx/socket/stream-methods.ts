import { argumentError, checkInteger, checkString, checkTable, luaError, type LuaValue } from "../../vm/index.js";
import { nativeFunction, NONE, type Results, toNumber, typeName } from "../../vm/index.js";
import { ngxFunction } from "../declare.js";
import { failure } from "../failure.js";
import { optionOf } from "./connect-arguments.js";
import { Boundary, BoundaryReader } from "./input/boundary.js";
import type { Reader } from "./input/inbox.js";
import { AnyReader, LineReader, RestReader, SizeReader } from "./input/patterns.js";
import { checkCount, readPayload, readTimeout, socketOf } from "./socket-table.js";
import { StreamSocket } from "./stream-socket.js";

// The methods that TCP and request cosockets share.

const streamOf = (self: LuaValue): StreamSocket => socketOf(self, StreamSocket);

function readerFor(pattern: LuaValue): Reader {
  if (pattern === "*l") return new LineReader();
  if (pattern === "*a") return new RestReader();
  const size = toNumber(pattern);
  if (size !== undefined && size > -1) return new SizeReader(Math.trunc(size));
  const isShown = size === undefined && typeof pattern === "string" && (pattern.length !== 2 || pattern[0] !== "*");
  throw argumentError(2, isShown ? `bad pattern argument: ${pattern}` : "bad pattern argument");
}

const receive = ngxFunction(
  {
    path: "tcpsock:receive",
    syntax: "data, err, partial = tcpsock:receive(size_or_pattern?)",
    summary: 'Reads a line (`"*l"`, the default), a number of bytes, or all until the peer closes (`"*a"`).',
  },
  (_runtime, ...args) => {
    checkCount(args, 1, 2, "expecting 1 or 2 arguments (including the object), but got");
    const socket = streamOf(args[0]);
    return socket.refuseRead(true) ?? socket.receive(readerFor(args.length === 1 ? "*l" : args[1]));
  },
);

const receiveAny = ngxFunction(
  {
    path: "tcpsock:receiveany",
    syntax: "data, err = tcpsock:receiveany(max)",
    summary: "Reads whatever has arrived, up to `max` bytes.",
  },
  ({ request }, ...args) => {
    checkCount(args, 2, 2, "expecting 2 arguments (including the object), but got");
    const socket = streamOf(args[0]);
    const refusal = socket.refuseRead(true);
    if (refusal !== undefined) return refusal;
    const limit = Math.trunc(toNumber(args[1]) ?? 0);
    if (!(limit > 0)) throw argumentError(2, "bad max argument");
    return socket.receive(new AnyReader(Math.min(limit, request.settings.socketBufferSize || 1)));
  },
);

function readToBoundary(self: LuaValue, boundary: Boundary, args: readonly LuaValue[]): Results {
  checkCount(args, 0, 1, "expecting 0 or 1 arguments, but seen");
  const size = args.length === 0 ? 0 : checkInteger(args[0], 1);
  const socket = streamOf(self);
  const refusal = socket.refuseRead(false);
  if (refusal !== undefined) return refusal;
  if (!boundary.reached) return socket.receive(new BoundaryReader(boundary, size > 0 ? size : Infinity));
  boundary.reached = false;
  return [undefined, undefined, undefined];
}

const receiveUntil = ngxFunction(
  {
    path: "tcpsock:receiveuntil",
    syntax: "iterator = tcpsock:receiveuntil(pattern, options?)",
    summary: "Makes a function that reads up to the next `pattern`, whole or in pieces of a given size.",
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 3, "expecting 2 or 3 arguments (including the object), but got");
    const inclusive = args.length === 3 ? optionOf(checkTable(args[2], 3), "inclusive") : undefined;
    if (inclusive !== undefined && typeof inclusive !== "boolean") {
      throw luaError(`bad "inclusive" option value type: ${typeName(inclusive)}`);
    }
    const self = checkTable(args[0], 1);
    const pattern = checkString(args[1], 2);
    if (pattern === "") return failure("pattern is empty");
    const boundary = new Boundary(pattern, inclusive === true);
    return nativeFunction((...sizes) => readToBoundary(self, boundary, sizes));
  },
);

export const send = ngxFunction(
  {
    path: "tcpsock:send",
    syntax: "bytes, err = tcpsock:send(data)",
    summary: "Sends a string, or a nested array of strings.",
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 2, "expecting 2 arguments (including the object), but got");
    const socket = streamOf(args[0]);
    const refusal = socket.refuseWrite();
    if (refusal !== undefined) return refusal;
    const data = readPayload(args[1]);
    return data === "" ? 0 : socket.send(data);
  },
);

function setTimeouts(socket: StreamSocket, connect: LuaValue, send: LuaValue, read: LuaValue): Results {
  [socket.connectTimeout, socket.sendTimeout, socket.readTimeout] = [connect, send, read].map(readTimeout);
  return NONE;
}

const setOneTimeout = ngxFunction(
  {
    path: "tcpsock:settimeout",
    syntax: "tcpsock:settimeout(milliseconds)",
    summary: "Sets the connect, send and read timeouts to one value.",
  },
  (_runtime, ...args) => {
    checkCount(args, 2, 2, "ngx.socket settimeout: expecting 2 arguments (including the object) but seen");
    return setTimeouts(streamOf(args[0]), args[1], args[1], args[1]);
  },
);

const setEachTimeout = ngxFunction(
  {
    path: "tcpsock:settimeouts",
    syntax: "tcpsock:settimeouts(connect, send, read)",
    summary: "Sets the three timeouts, in milliseconds.",
  },
  (_runtime, ...args) => {
    checkCount(args, 4, 4, "ngx.socket settimeout: expecting 4 arguments (including the object) but seen");
    return setTimeouts(streamOf(args[0]), args[1], args[2], args[3]);
  },
);

export const readingMethods = [receive, receiveAny, receiveUntil, setOneTimeout, setEachTimeout];
