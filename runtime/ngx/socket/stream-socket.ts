import { constants } from "node:buffer";
import type { Duplex } from "node:stream";
import type { Request } from "../../request/request.js";
import type { Runtime } from "../../request/runtime.js";
import type { Cancel } from "../../scheduler/clock.js";
import type { Resume } from "../../scheduler/light-thread.js";
import { assertCanBlock, type Bytes, LuaError, type Results } from "../../vm/index.js";
import { failure } from "../failure.js";
import { CLOSED, HeldSocket } from "./held-socket.js";
import type { Reader } from "./input/inbox.js";
import type { Connection } from "./network/connection.js";
import { errorForLog, errorForLua, logSocketError } from "./network/errors.js";
import { afterTimeout } from "./network/timeout.js";

/** Output goes out in pieces of this size, so that the send timeout measures progress and not the whole. */
const SEND_PIECE = 64 * 1024;

/** A receive beyond this size asks whether the heap has room. */
const LARGE_RECEIVE = 1 << 20;

const BUSY_CONNECTING = failure("socket busy connecting");
const BUSY_READING = failure("socket busy reading");
const BUSY_WRITING = failure("socket busy writing");

/** Whether a read that has grown to this size may go on. */
export function hasRoomFor({ vm }: Runtime, bytes: number): boolean {
  if (bytes < LARGE_RECEIVE) return true;
  try {
    vm.onLargeAllocation?.(bytes);
  } catch (refusal) {
    if (refusal instanceof LuaError) return false;
    throw refusal;
  }
  return bytes < constants.MAX_STRING_LENGTH - LARGE_RECEIVE;
}

/** Reading and writing for TCP and request cosockets: one thread may read while another writes. */
export abstract class StreamSocket<Link extends Connection = Connection> extends HeldSocket {
  /** In milliseconds; 0 stands for the location's setting. */
  connectTimeout = 0;
  sendTimeout = 0;
  readTimeout = 0;
  protected connection: Link | undefined = undefined;
  protected connecting = false;
  protected readClosed = false;
  protected writeClosed = false;
  private reading = false;
  protected writing = false;

  /** The connection, while there is one that is of some use. */
  get peer(): Link | undefined {
    return this.readClosed && this.writeClosed ? undefined : this.connection;
  }

  /** What Lua gets in place of a read, if there can be none now. */
  refuseRead(logIfClosed: boolean): Results | undefined {
    if (!this.isOpen || this.readClosed) return logIfClosed ? this.refuseClosed("receive") : CLOSED;
    this.checkOwner();
    return this.connecting ? BUSY_CONNECTING : this.reading ? BUSY_READING : undefined;
  }

  refuseWrite(): Results | undefined {
    if (!this.isOpen || this.writeClosed) return this.refuseClosed("send");
    this.checkOwner();
    return this.connecting ? BUSY_CONNECTING : this.writing ? BUSY_WRITING : undefined;
  }

  /** `refuseRead` must have agreed. A timeout leaves the socket open. */
  receive(reader: Reader): Results {
    const connection = this.connection!;
    const request = this.owner!;
    if (connection.feed(reader)) return this.concludeRead(request, connection, reader);
    const { clock } = this.runtime;
    // Another thread may change it, which counts from the next bytes on.
    const timeout = (): number => this.readTimeout || request.settings.socketReadTimeout;
    return this.suspend((resume) => {
      const stop = (): void => {
        cancelTimer();
        connection.onInput = undefined;
        this.reading = false;
      };
      const timedOut = (): void => {
        stop();
        logSocketError(request, "lua tcp socket read timed out");
        resume(reader.results("timeout"));
      };
      let cancelTimer = afterTimeout(clock, timeout(), timedOut);
      let received = 0;
      this.reading = true;
      connection.onInput = () => {
        received += connection.inbox.size;
        if (!hasRoomFor(this.runtime, received)) this.readClosed = true;
        if (this.readClosed || connection.feed(reader)) {
          stop();
          return resume(this.concludeRead(request, connection, reader));
        }
        cancelTimer();
        cancelTimer = afterTimeout(clock, timeout(), timedOut);
      };
      return () => {
        stop();
        this.release();
      };
    });
  }

  /** `refuseWrite` must have agreed. It gives the number of bytes once the kernel has them all. */
  send(data: Bytes): Results {
    const stream = this.connection!.stream as Duplex;
    const request = this.owner!;
    let sent = 0;
    const pump = (): Results | undefined => {
      while (sent < data.length && stream.writable) {
        stream.write(data.slice(sent, (sent += SEND_PIECE)), "latin1");
        if (stream.writableLength > 0) return undefined;
      }
      return stream.errored || sent < data.length ? this.failWrite(request, stream) : data.length;
    };
    // Node confirms even a short TLS write only later; nginx would not have waited, so no other thread is refused.
    return pump() ?? this.waitToSend(request, stream, pump, data.length > SEND_PIECE || !("encrypted" in stream));
  }

  override release(): void {
    this.connection = undefined;
    this.connecting = this.readClosed = this.writeClosed = false;
    super.release();
  }

  releaseIfUnattended(): void {
    if (!this.connecting && !this.reading && !this.writing) this.release();
  }

  protected assertCanWait(): void {
    assertCanBlock();
  }

  /** Every wait goes through here. */
  protected suspend(start: (resume: Resume) => Cancel | void): Results {
    return this.runtime.thread.suspend(start);
  }

  protected get isOpen(): boolean {
    return this.connection !== undefined || this.connecting;
  }

  /** For what needs the whole socket, such as closing it. */
  refuseIfBusy(): Results | undefined {
    this.checkOwner();
    return this.connecting ? BUSY_CONNECTING : this.reading ? BUSY_READING : this.writing ? BUSY_WRITING : undefined;
  }

  /** The error of a read that the end of the stream cut short; "closed" is the normal end. */
  protected endOfInput(request: Request, { failure }: Link): Bytes {
    if (failure === undefined || (failure as NodeJS.ErrnoException).syscall === "write") return "closed";
    logSocketError(request, errorForLog("recv()", failure));
    return errorForLua(failure);
  }

  private concludeRead(request: Request, connection: Link, reader: Reader): Results {
    if (reader.complete) return reader.results(undefined);
    if (this.readClosed) return failure("no memory");
    const error = this.endOfInput(request, connection);
    if (error === "closed" && reader.readsToEnd) return reader.results(undefined);
    this.readClosed = this.isOpen;
    return reader.results(error);
  }

  private failWrite(request: Request, stream: Duplex): Results {
    this.writeClosed = true;
    const error = stream.errored as NodeJS.ErrnoException | null;
    if (error?.syscall !== "write") return failure("broken pipe");
    logSocketError(request, errorForLog("send()", error));
    return failure(errorForLua(error));
  }

  private waitToSend(request: Request, stream: Duplex, pump: () => Results | undefined, isBusy: boolean): Results {
    const { clock } = this.runtime;
    const { connection } = this;
    const timeout = (): number => this.sendTimeout || request.settings.socketSendTimeout;
    return this.suspend((resume) => {
      let cancelTimer: Cancel | undefined;
      const stop = (): void => {
        cancelTimer?.();
        cancelTimer = undefined;
        if (isBusy) this.writing = false;
      };
      const awaitPiece = (): void => {
        cancelTimer?.();
        cancelTimer = afterTimeout(clock, timeout(), () => {
          stop();
          this.writeClosed = this.connection === connection;
          logSocketError(request, "lua tcp socket write timed out");
          resume(failure("timeout"));
        });
        stream.write("", (error) => {
          if (cancelTimer === undefined) return;
          const results = this.connection !== connection ? CLOSED : error ? this.failWrite(request, stream) : pump();
          if (results === undefined) return awaitPiece();
          stop();
          resume(results);
        });
      };
      if (isBusy) this.writing = true;
      awaitPiece();
      return () => {
        this.release();
        stop();
      };
    });
  }
}
