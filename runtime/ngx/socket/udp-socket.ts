import type { Socket } from "node:dgram";
import { LogLevel } from "../../request/log.js";
import type { Request } from "../../request/request.js";
import type { Resume } from "../../scheduler/light-thread.js";
import { assertCanBlock, bufferFromBytes, type Bytes, type Results } from "../../vm/index.js";
import { failure } from "../failure.js";
import { CLOSED, HeldSocket } from "./held-socket.js";
import { type HostAddress, ipVersion, parseAddress } from "./network/address.js";
import { errorForLog, errorForLua, logSocketError } from "./network/errors.js";
import { resolveHost } from "./network/resolver.js";
import { afterTimeout } from "./network/timeout.js";

/** Datagrams beyond this many unread are dropped, as by the kernel when its buffer is full. */
const QUEUE_LIMIT = 256;

const BUSY = failure("socket busy");

export class UdpSocket extends HeldSocket {
  /** In milliseconds; 0 stands for the location's setting. */
  readTimeout = 0;
  /** What `bind` chose. */
  local: HostAddress | undefined = undefined;
  private socket: Socket | undefined = undefined;
  private arrivals: (Buffer | Error)[] = [];
  private onArrival: (() => void) | undefined = undefined;
  private busy = false;

  connect(host: Bytes, port: number): Results {
    this.checkOwner();
    if (this.busy) return BUSY;
    this.release();
    const address = parseAddress(host, port);
    if (typeof address === "string") return failure(address);
    if ("path" in address) return failure("unix datagram sockets are not supported: Node.js has none");
    if (address.port === 0) return failure("bad port number: 0");
    assertCanBlock();
    const request = this.acquire();
    return this.wait((resume) => {
      const fail = (error: Bytes): void => {
        this.release();
        resume(failure(error));
      };
      return resolveHost(request, address.host, (resolution) => {
        if (resolution.error !== undefined) return fail(resolution.error);
        const socket = this.open(resolution.ip);
        const connected = (error?: Error): void => (error ? fail(errorForLua(error)) : resume(1));
        const source = { address: this.local?.host, port: this.local?.port, exclusive: true };
        socket.bind(source, () => socket.connect(address.port, resolution.ip, connected));
        // Failing to bind, as when no descriptor is left, is told only by an event.
        this.onArrival = () => {
          const [error] = this.arrivals;
          if (!(error instanceof Error)) return;
          if (this.local) request.log(LogLevel.Crit, errorForLog(`bind(${this.local.host})`, error));
          fail(errorForLua(error));
        };
      });
    });
  }

  /** What Lua gets in place of the action, if it cannot be done now. */
  refuse(action: "send" | "receive" | "close"): Results | undefined {
    if (this.socket === undefined) return action === "close" ? CLOSED : this.refuseClosed(action);
    this.checkOwner();
    return this.busy ? BUSY : undefined;
  }

  send(data: Bytes): Results {
    const request = this.owner!;
    return this.wait((resume) =>
      this.socket!.send(bufferFromBytes(data), (error) => resume(error ? this.failed(request, "send()", error) : 1)),
    );
  }

  /** One datagram; what is beyond `size` is lost. */
  receive(size: number): Results {
    const request = this.owner!;
    const take = (): Results => {
      const arrival = this.arrivals.shift()!;
      return arrival instanceof Error ? this.failed(request, "recv()", arrival) : arrival.toString("latin1", 0, size);
    };
    if (this.arrivals.length > 0) return take();
    return this.wait((resume) => {
      const cancelTimer = afterTimeout(
        this.runtime.clock,
        this.readTimeout || request.settings.socketReadTimeout,
        () => {
          logSocketError(request, "lua udp socket read timed out");
          resume(failure("timeout"));
        },
      );
      this.onArrival = () => {
        cancelTimer();
        resume(take());
      };
      return cancelTimer;
    });
  }

  override release(): void {
    this.socket?.off("message", this.arrived).off("error", this.arrived).on("error", ignore).close();
    this.socket = this.onArrival = undefined;
    this.arrivals = [];
    super.release();
  }

  private open(ip: string): Socket {
    const socket = process.getBuiltinModule("node:dgram").createSocket(ipVersion(ip) === 6 ? "udp6" : "udp4");
    return (this.socket = socket.on("message", this.arrived).on("error", this.arrived));
  }

  private readonly arrived = (arrival: Buffer | Error): void => {
    if (this.arrivals.length < QUEUE_LIMIT) this.arrivals.push(arrival);
    this.onArrival?.();
  };

  private failed(request: Request, call: Bytes, error: Error): Results {
    logSocketError(request, errorForLog(call, error));
    return failure(errorForLua(error));
  }

  private wait(start: (resume: Resume) => (() => void) | void): Results {
    return this.runtime.thread.suspend((resume) => {
      this.busy = true;
      const cancel = start((results) => {
        this.busy = false;
        this.onArrival = undefined;
        resume(results);
      });
      return () => {
        cancel?.();
        this.busy = false;
        this.release();
      };
    });
  }
}

function ignore(): void {}
