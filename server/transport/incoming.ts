import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import type { LogLevel } from "../../runtime/request/log.js";
import type { Bytes } from "../../runtime/vm/index.js";

/** A request as its HTTP server hands it over. */
export interface Incoming {
  readonly raw: IncomingMessage;
  readonly response: ServerResponse;
  /** The request line's target. */
  readonly url: Bytes;
  /** What the application has routed, if that is not `url`. */
  readonly routedUrl: Bytes | undefined;
  /** Name, value, name, value ... */
  readonly headers: Bytes[];
  readonly body: Readable;
  /** The application may have set headers on Node's response. */
  readonly mayHaveHeaders: boolean;
  readonly mount: Bytes;
  log(level: LogLevel, message: Bytes): boolean;
}

/** The status with which nginx refuses a request before any phase, and the message for the log. */
export type Refusal = readonly [status: number, message: Bytes];
