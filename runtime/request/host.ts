import type { Duplex, Readable } from "node:stream";
import type { Cancel } from "../scheduler/clock.js";
import type { ClientTls } from "../tls/client-tls.js";
import type { Bytes } from "../vm/index.js";
import type { Request } from "./request.js";

export type Assignment = "set" | "unknown" | "read-only" | "not indexed";

/** A capture that a Host is to run. */
export interface Subrequest {
  /** Ready but for its `host` and `settings`. Its `response` is the result's status and headers. */
  readonly request: Request;
  /** The `vars` option. */
  readonly variables: ReadonlyMap<Bytes, Bytes> | undefined;
  /** Whether it starts with no variables of its parent's, with copies of them, or with the very same. */
  readonly inherit: "none" | "copy" | "share";
  /** Takes filtered output. False once the limit on captured output is passed: end the subrequest as truncated. */
  write(chunk: Bytes): boolean;
  /** Call it once, last of all; it closes `request`. */
  finish(truncated: boolean): void;
}

/**
 * Whatever a request runs in: an HTTP exchange, a capture, a timer, a script. The output methods answer false when
 * a filter failed or the client is gone. They may run Lua filters, and may close the request.
 */
export interface Host {
  /**
   * Runs the header filters and sends `request.response`, whose status is set. It may set `headerOnly`, and if
   * `mayHold`, `heldBack`.
   */
  sendHeaders(mayHold: boolean): boolean;
  write(chunk: Bytes): boolean;
  /** Pushes out what is buffered. An answer is the reason why it cannot, such as "buffering". */
  flush(): Bytes | undefined;
  /** Calls back, perhaps at once, when the client has taken all output, or with "timeout" or "client aborted". */
  whenDrained(done: (error?: Bytes) => void): Cancel | void;
  /** Ends the response. Lua may go on running. */
  end(): boolean;

  /** Sets `request.body` (see `BodyWriter`) and calls back, perhaps at once; on failure, with the HTTP status. */
  readBody(done: (failure?: number) => void): Cancel | void;
  discardBody(): void;
  /** For `ngx.req.socket()`: the body as it arrives, or the reason why not. */
  openBodyStream(): Readable | Bytes;
  /** For `ngx.req.socket(true)`: the connection itself, or the reason why not. */
  takeConnection(): Duplex | Bytes;

  /** `name` is in lower case; a regular expression's capture is named by its digits. */
  getVariable(name: Bytes): Bytes | undefined;
  setVariable(name: Bytes, value: Bytes | undefined): Assignment;
  /** What `setVariable` would answer. Without this, any variable can be set. */
  checkVariable?(name: Bytes): Assignment;

  /** Starts a capture; no Lua is running at that moment. The answer stops it without `finish`. */
  runSubrequest(subrequest: Subrequest): Cancel | void;

  /** The request line and headers as the client sent them, with the blank line. */
  rawHeader(): Bytes;
  /** Undefined if the client speaks no TLS. */
  clientTls?(): ClientTls | undefined;
  /** What the log lines of a timer that this request sets are to say of it. */
  describeClient?(): Bytes;
  /** `connection`, and `transfer-encoding` once the response is chunked, for `ngx.resp.get_headers`. */
  transportHeaders?(): [name: Bytes, value: Bytes][];
}
