// A request from Fastify's `inject`. It looks like HTTP/1, but has no socket.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { HttpClient } from "../client.js";
import { allowsKeepAlive, framingOf, writeHead } from "../http1/head.js";
import { HttpOutlet, type OnRelease } from "../outlet.js";

export class InjectClient extends HttpClient {
  createOutlet(onRelease: OnRelease): HttpOutlet {
    return new InjectOutlet(this.incoming, onRelease);
  }
}

class InjectOutlet extends HttpOutlet {
  protected writeHead(exchange: Exchange): Bytes[] {
    const framing = framingOf(exchange, this.room !== Infinity);
    this.isChunked = framing === "chunked";
    const isKept = exchange.settings.keepalive_timeout?.idle !== 0 && allowsKeepAlive(exchange, this.incoming, framing);
    return writeHead(exchange, this.response, framing, isKept);
  }

  /** The caller has it already. */
  protected flushHead(): void {}
}
