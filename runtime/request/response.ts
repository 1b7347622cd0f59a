import type { Bytes } from "../vm/index.js";
import { HeaderList } from "./header-list.js";

export class Response {
  /** 0 until something sets it. */
  status = 0;
  /** The status of the error that is being answered. Unless it is 0, it replaces `status` when the head is sent. */
  errorStatus = 0;
  /** A reason phrase in place of the usual one, for as long as its status stands. */
  reason: readonly [status: number, phrase: Bytes] | undefined = undefined;
  /** All of them, Content-Type and Content-Length too. Names and values are safe to send as they are. */
  readonly headers = new HeaderList();
  /** Lua removed Content-Type, so the default type does not apply. */
  typeRemoved = false;
  /** A capture gives Content-Length as a number when nginx itself would have computed it: for a file or `return`. */
  lengthIsNumber = false;
  /** The request's conditions, such as If-None-Match, are not to be tested. */
  ignoresConditions = false;
  /** True from the moment the header filters have run. A Host that answers without Lua sets it too. */
  headersSent = false;
  /** The response can have no body: HEAD, 204, 304. */
  headerOnly = false;
  bodyStarted = false;
  ended = false;
  /** `ngx.req.socket(true)` took the connection. */
  connectionTaken = false;
  /** The Host keeps all output, the head too, until the end: for an HTTP/1.0 client, which needs its length. */
  heldBack = false;

  /** The status as `ngx.status` and `$status` give it. */
  get shownStatus(): number {
    return this.errorStatus || this.status;
  }

  /** Whether it is too late to change the status and the headers. */
  get isCommitted(): boolean {
    return this.headersSent && !this.heldBack;
  }
}
