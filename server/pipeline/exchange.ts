import type { Duplex, Readable } from "node:stream";
import type { HeaderList } from "../../runtime/request/header-list.js";
import type { Host, Subrequest } from "../../runtime/request/host.js";
import { LogLevel } from "../../runtime/request/log.js";
import { Request } from "../../runtime/request/request.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Content, Location, Server, Settings } from "../config/site.js";
import type { Client, Outlet } from "./client.js";
import type { Engine } from "./engine.js";
import { Output } from "./output/output.js";
import { abort, respondWithStatus } from "./phases/ending.js";
import type { Attempt } from "./proxy/attempts.js";
import { runCapture } from "./subrequests.js";
import { checkVariable, getVariable, setVariable } from "./variables/index.js";

const MAX_URI_CHANGES = 10;

export type Variables = Map<Bytes, Bytes | undefined>;

/** One request on its way through a site, and the Host that its Lua sees. A subrequest has its own. */
export class Exchange implements Host {
  readonly request: Request;
  readonly output = new Output(this);
  /** A capture gets no error page; a subrequest of `echo_location` or `auth_request` does. */
  kind: "main" | "capture" | "subrequest" = "main";
  parent: Exchange | undefined = undefined;
  settings: Settings;
  location: Location | undefined = undefined;
  content: Content | undefined = undefined;
  /** The URI that `location` was found for; undefined after `rewrite ... break`. */
  matchedUri: Bytes | undefined = undefined;
  uriChangesLeft = MAX_URI_CHANGES;
  /** The status that an `error_page` answers with, whatever its own is. */
  errorStatus = 0;
  inErrorPage = false;
  /** `try_files` found a file below a regular expression's alias. */
  uriFollowsAlias = false;
  variables: Variables | undefined = undefined;
  /** Those of the last regular expression. */
  captures: readonly (Bytes | undefined)[] | undefined = undefined;
  /** The address that `set_real_ip_from` vouched for. */
  realAddress: string | undefined = undefined;
  realPort: Bytes = "";
  proxy: { readonly host: Bytes; readonly port: Bytes; readonly attempts: Attempt[] } | undefined = undefined;
  /** Stops what the request is waiting for outside Lua. */
  cancelWait: Cancel | void = undefined;
  stopWatching: Cancel | void = undefined;
  finished = false;

  /** A subrequest comes with its Request; a client's is made from its headers. */
  constructor(
    readonly engine: Engine,
    readonly server: Server,
    readonly client: Client,
    public outlet: Outlet,
    origin: Request | HeaderList,
  ) {
    this.request = origin instanceof Request ? origin : new Request(engine.runtime, this, origin);
    this.request.host = this;
    this.settings = server.settings;
    this.request.settings = engine.luaSettings(server.settings);
  }

  get main(): Exchange {
    return this.parent?.main ?? this;
  }

  get remoteAddress(): string {
    return this.main.realAddress ?? this.client.endpoints.remoteAddress;
  }

  use(settings: Settings): void {
    if (settings === this.settings) return;
    this.settings = settings;
    this.request.settings = this.engine.luaSettings(settings);
  }

  /** Stops the phase that is under way, in Lua or not. */
  interrupt(): void {
    const { cancelWait, stopWatching } = this;
    this.cancelWait = this.stopWatching = undefined;
    cancelWait?.();
    stopWatching?.();
    this.request.cancelHandler();
  }

  /** Runs a step of the request. An exception there, such as a pattern past its limit, costs only this request. */
  guard(step: (exchange: Exchange) => void): void {
    if (this.finished) return;
    try {
      step(this);
    } catch (error) {
      this.report(error);
      try {
        this.inErrorPage = true;
        respondWithStatus(this, 500);
      } catch {
        abort(this, 500);
      }
    }
  }

  report(error: unknown): void {
    this.request.log(LogLevel.Alert, encodeUtf8(error instanceof Error ? (error.stack ?? error.message) : `${error}`));
  }

  sendHeaders(): boolean {
    return this.output.startFromLua();
  }

  write(chunk: Bytes): boolean {
    return this.output.write(chunk);
  }

  flush(): Bytes | undefined {
    return this.output.flush();
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.outlet.whenDrained(done);
  }

  end(): boolean {
    return this.output.end();
  }

  readBody(done: (failure?: number) => void): Cancel | void {
    if (this.kind !== "main" || this.request.bodyState !== "unread") return done();
    return this.client.readBody(this, done);
  }

  discardBody(): void {
    if (this.kind === "main") this.client.discardBody();
  }

  openBodyStream(): Readable | Bytes {
    return this.client.bodyStream();
  }

  takeConnection(): Duplex | Bytes {
    return this.request.response.heldBack ? "http 1.0 buffering" : this.outlet.takeConnection();
  }

  getVariable(name: Bytes): Bytes | undefined {
    return getVariable(this, name);
  }

  setVariable(name: Bytes, value: Bytes | undefined): "set" | "unknown" | "read-only" {
    return setVariable(this, name, value);
  }

  checkVariable(name: Bytes): "set" | "unknown" | "read-only" {
    return checkVariable(this, name);
  }

  runSubrequest(subrequest: Subrequest): Cancel | void {
    return runCapture(this.engine, subrequest, this);
  }

  rawHeader(): Bytes {
    return this.client.rawHeader();
  }

  transportHeaders(): [name: Bytes, value: Bytes][] {
    const { sentHeaders } = this.output;
    const { httpVersion, headers } = this.main.request;
    const asked = headers.get("Connection")?.toLowerCase();
    const isKept = asked === "keep-alive" || (httpVersion > 1 && asked !== "close");
    const connection = sentHeaders?.get("Connection") ?? (isKept ? "keep-alive" : "close");
    const encoding = sentHeaders?.get("Transfer-Encoding");
    const lines: [Bytes, Bytes][] = [["connection", connection]];
    return encoding ? [...lines, ["transfer-encoding", encoding]] : lines;
  }
}
