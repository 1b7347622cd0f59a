import type { Duplex } from "node:stream";
import type { HeaderList } from "../../runtime/request/header-list.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import type { Sink } from "./transport.js";

/**
 * Sees a response's head before it is sent, and may change it. It gives a filter for the body if it wants one, or a
 * status whose page is to replace the response; `NGX_ERROR` drops the connection.
 */
export type HeaderFilter = (exchange: Exchange) => BodyFilter | number | undefined | void;

/** A link in the chain that a body passes. It hands everything on as it is, so a filter overrides only what it changes. */
export class BodyFilter implements Sink {
  /** It is set once all the header filters have run. */
  next!: Sink;

  write(chunk: Bytes): boolean {
    return this.next.write(chunk);
  }

  flush(): boolean {
    return this.next.flush();
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.next.whenDrained(done);
  }

  end(last: Bytes): boolean {
    return this.next.end(last);
  }

  takeConnection(): Duplex | Bytes {
    return this.next.takeConnection();
  }

  settle(done: () => void): void {
    this.next.settle(done);
  }
}

/** For a filter that makes other bytes of a body: its length is no longer known, and its ETag only says that it means the same. */
export function markBodyChanged(headers: HeaderList): void {
  headers.delete("Content-Length");
  headers.delete("Accept-Ranges");
  const etag = headers.get("ETag");
  if (etag?.[0] === '"') headers.set("ETag", `W/${etag}`);
  else if (!etag?.startsWith("W/")) headers.delete("ETag");
}
