import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../pipeline/exchange.js";
import { grouped, headLines } from "../head.js";
import { HttpOutlet } from "../outlet.js";

export class Http2Outlet extends HttpOutlet {
  private readonly socket = this.incoming.raw.socket;

  protected override get isGone(): boolean {
    return this.socket.destroyed;
  }

  protected writeHead(exchange: Exchange): Bytes[] {
    const lines = headLines(exchange, []);
    this.response.writeHead(exchange.request.response.status, grouped(lines));
    return lines;
  }

  /** Node has sent it already. */
  protected flushHead(): void {}
}
