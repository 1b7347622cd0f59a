import type { Readable } from "node:stream";
import { perRuntime } from "../../request/per-runtime.js";
import type { Request } from "../../request/request.js";
import type { Runtime } from "../../request/runtime.js";
import { type Bytes, isTruthy, luaError, type LuaValue, type Results } from "../../vm/index.js";
import { failure } from "../failure.js";
import { Connection } from "./network/connection.js";
import { socketMetatable, socketTable } from "./socket-table.js";
import { readingMethods, send } from "./stream-methods.js";
import { StreamSocket } from "./stream-socket.js";
import { optionMethods } from "./tcp-options.js";

/** A cosocket on a stream of the Host's, which closes that stream itself. */
abstract class ClientSocket extends StreamSocket {
  constructor(runtime: Runtime, stream: Readable) {
    super(runtime);
    this.connection = new Connection(stream);
    this.acquire();
  }

  override release(): void {
    this.connection?.abandon();
    super.release();
  }
}

class BodySocket extends ClientSocket {
  protected override endOfInput(_request: Request, { stream }: Connection): Bytes {
    return stream.readableEnded ? "closed" : "client aborted";
  }
}

class RawSocket extends ClientSocket {
  protected override endOfInput(request: Request, connection: Connection): Bytes {
    const error = super.endOfInput(request, connection);
    return error === "closed" && request.settings.checkClientAbort ? "client aborted" : error;
  }
}

const bodyMetatableOf = perRuntime((runtime) => socketMetatable(runtime, [...readingMethods, ...optionMethods]));
const rawMetatableOf = perRuntime((runtime) => socketMetatable(runtime, [...readingMethods, ...optionMethods, send]));

function openBody(runtime: Runtime, request: Request): Results {
  if (request.bodyState === "discarded") return failure("request body discarded");
  const stream = request.bodyState === "unread" ? request.host.openBodyStream() : "request body already exists";
  if (typeof stream === "string") return failure(stream);
  request.bodyState = "streamed";
  return socketTable(new BodySocket(runtime, stream), bodyMetatableOf(runtime));
}

function takeConnection(runtime: Runtime, request: Request): Results {
  const stream = request.response.connectionTaken ? "duplicate call" : request.host.takeConnection();
  if (typeof stream === "string") return failure(stream);
  request.response.connectionTaken = request.response.headersSent = true;
  if (request.bodyState === "unread") request.bodyState = "streamed";
  return socketTable(new RawSocket(runtime, stream), rawMetatableOf(runtime));
}

/** `ngx.req.socket` */
export function openRequestSocket(runtime: Runtime, raw: LuaValue): Results {
  const { request } = runtime;
  if (request.parent !== undefined) throw luaError("attempt to read the request body in a subrequest");
  return isTruthy(raw) ? takeConnection(runtime, request) : openBody(runtime, request);
}
