import type { Socket } from "node:net";
import { LogLevel } from "../../../request/log.js";
import type { Request } from "../../../request/request.js";
import type { Cancel } from "../../../scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../../vm/index.js";
import { type Address, type HostAddress, parseAddress } from "./address.js";
import { errorForLog, errorForLua, logSocketError } from "./errors.js";
import { PeerConnection } from "./peer.js";
import { type Resolution, resolveHost } from "./resolver.js";
import { sharedReads } from "./shared-reads.js";
import { afterTimeout } from "./timeout.js";

export interface Destination {
  /** As Lua wrote it: an address, a name, or `unix:` and a path. */
  readonly host: Bytes;
  readonly port: number;
  /** In place of the request's. */
  readonly resolver?: "system";
  /** What `bind` chose. A port of 0 is any. */
  readonly local: HostAddress | undefined;
  readonly timeout: number;
}

/** Gets the connection, or the error for Lua. */
type Done = (outcome: PeerConnection | Bytes) => void;

const describe = (address: Address): Bytes =>
  "path" in address ? `unix:${encodeUtf8(address.path)}` : `${address.host}:${address.port}`;

function logFailure(request: Request, address: Address, destination: Destination, error: NodeJS.ErrnoException): void {
  if (error.syscall === "bind") {
    request.log(LogLevel.Crit, errorForLog(`bind(${destination.local?.host})`, error));
  } else if ("path" in address) {
    const level = error.code === "ECONNREFUSED" || error.code === "EAGAIN" ? LogLevel.Error : LogLevel.Crit;
    request.log(level, errorForLog(`connect() to ${describe(address)}`, error));
  } else logSocketError(request, errorForLog("connect()", error));
}

function connectSocket(address: Address, local: HostAddress | undefined): Socket {
  const onread = sharedReads((chunk) => socket.emit("data", Buffer.from(chunk)));
  const source = local && { localAddress: local.host, localPort: local.port };
  const options = { ...address, ...source, noDelay: true, allowHalfOpen: true, onread };
  const socket: Socket = process.getBuiltinModule("node:net").connect(options);
  return socket;
}

function open(request: Request, address: Address, destination: Destination, done: Done): Cancel {
  const { local, timeout } = destination;
  const socket = connectSocket(address, local);
  const cancel = (): void => {
    cancelTimer();
    socket.off("error", fail).on("error", () => {});
    socket.destroy();
  };
  const fail = (error: Error): void => {
    cancel();
    logFailure(request, address, destination, error);
    done(errorForLua(error));
  };
  const cancelTimer = afterTimeout(request.runtime.clock, timeout, () => {
    cancel();
    logSocketError(request, `lua tcp socket connect timed out, when connecting to ${describe(address)}`);
    done("timeout");
  });
  socket.on("error", fail).once("connect", () => {
    cancelTimer();
    done(new PeerConnection(socket.off("error", fail)));
  });
  return cancel;
}

/** Resolves and connects. `done` may be called at once; after it, there is nothing to cancel. */
export function dial(request: Request, destination: Destination, done: Done): Cancel | undefined {
  const address = parseAddress(destination.host, destination.port);
  if (typeof address === "string") return void done(address);
  if ("path" in address) return open(request, address, destination, done);
  let cancelOpening: Cancel | undefined;
  const resolved = (resolution: Resolution): void => {
    if (resolution.error !== undefined) done(resolution.error);
    else cancelOpening = open(request, { host: resolution.ip, port: address.port }, destination, done);
  };
  const cancelResolving = resolveHost(request, address.host, resolved, destination.resolver);
  return () => (cancelOpening ?? cancelResolving)?.();
}
