import type { Cancel } from "../scheduler/clock.js";
import type { Bytes } from "../vm/index.js";
import type { Host, Subrequest } from "./host.js";
import { LogLevel } from "./log.js";

const NO_CLIENT = "no client connection";

export interface DetachedOptions {
  /** Receives `ngx.say` and `ngx.print`. */
  readonly write?: (chunk: Bytes) => void;
  readonly flush?: () => void;
  /** Serves `ngx.location.capture`. Without it every capture is a 404. */
  readonly runSubrequest?: Host["runSubrequest"];
}

/** The Host of a request with no HTTP client: a script, a timer, an init phase. Any variable can be set. */
export class DetachedHost implements Host {
  variables: Map<Bytes, Bytes | undefined> | undefined = undefined;

  constructor(private readonly options: DetachedOptions = {}) {}

  sendHeaders(): boolean {
    return true;
  }

  write(chunk: Bytes): boolean {
    this.options.write?.(chunk);
    return true;
  }

  flush(): undefined {
    this.options.flush?.();
  }

  whenDrained(done: () => void): void {
    done();
  }

  end(): boolean {
    this.flush();
    return true;
  }

  readBody(done: () => void): void {
    done();
  }

  discardBody(): void {}

  openBodyStream(): Bytes {
    return NO_CLIENT;
  }

  takeConnection(): Bytes {
    return NO_CLIENT;
  }

  getVariable(name: Bytes): Bytes | undefined {
    return this.variables?.get(name);
  }

  setVariable(name: Bytes, value: Bytes | undefined): "set" {
    (this.variables ??= new Map()).set(name, value);
    return "set";
  }

  runSubrequest(subrequest: Subrequest): Cancel | void {
    if (this.options.runSubrequest) return this.options.runSubrequest(subrequest);
    const { request } = subrequest;
    request.log(LogLevel.Error, `cannot capture "${request.uri}": no locations are configured`);
    request.response.status = 404;
    subrequest.finish(false);
  }

  rawHeader(): Bytes {
    return "";
  }
}
