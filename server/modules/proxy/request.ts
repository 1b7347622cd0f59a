import type { Readable } from "node:stream";
import type { RequestBody } from "../../../runtime/request/body.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import type { Tls } from "../upstream/connection.js";
import type { ProxyConf } from "./directives.js";

/** A client's body that goes on as it arrives, and so can be sent only once. */
export interface StreamedBody {
  readonly stream: Readable;
  /** Undefined for one that is sent in chunks. */
  readonly size: number | undefined;
}

export type OutgoingBody = RequestBody | StreamedBody | undefined;

/** What is to be asked of an upstream, and for whom. It is the same for each server that is tried. */
export interface ProxyRequest {
  readonly exchange: Exchange;
  readonly conf: ProxyConf;
  /** Every callback goes on through this, which restores the request's async context. */
  readonly resume: Resume;
  readonly method: Bytes;
  readonly target: Bytes;
  /** As it is sent, with its empty line. */
  readonly head: Bytes;
  readonly body: OutgoingBody;
  readonly tls: Tls | undefined;
}
