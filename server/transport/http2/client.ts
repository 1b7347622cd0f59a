import { HttpClient } from "../client.js";
import type { HttpOutlet, OnRelease } from "../outlet.js";
import { Http2Outlet } from "./outlet.js";

export class Http2Client extends HttpClient {
  createOutlet(onRelease: OnRelease): HttpOutlet {
    return new Http2Outlet(this.incoming, onRelease);
  }

  override get hasBody(): boolean {
    const length = this.incoming.raw.headers["content-length"];
    return length === undefined ? this.method !== "GET" : length !== "0";
  }

  protected override get hasLeft(): boolean {
    return this.endpoints.socket.destroyed;
  }
}
