import type { Request, Resource } from "../../request/request.js";
import type { Runtime } from "../../request/runtime.js";
import { luaError, type Results } from "../../vm/index.js";
import { failure } from "../failure.js";
import { logSocketError } from "./network/errors.js";

export const CLOSED = failure("closed");

/** A socket belongs to the request that opened it, and is released with that request's main one at the latest. */
export abstract class HeldSocket implements Resource {
  protected owner: Request | undefined = undefined;

  constructor(protected readonly runtime: Runtime) {}

  release(): void {
    if (this.owner === undefined) return;
    this.owner.main.letGo(this);
    this.owner = undefined;
    this.runtime.socketsInUse--;
  }

  /** The request for which the socket is being used. */
  protected get caller(): Request {
    return this.runtime.request;
  }

  /** Makes the caller the owner. */
  protected acquire(): Request {
    const request = this.caller;
    request.main.hold(this);
    this.runtime.socketsInUse++;
    return (this.owner = request);
  }

  protected checkOwner(): void {
    if (this.owner !== undefined && this.owner !== this.caller) throw luaError("bad request");
  }

  protected refuseClosed(action: "send" | "receive"): Results {
    logSocketError(this.caller, `attempt to ${action} data on a closed socket: it is not connected`);
    return CLOSED;
  }
}
