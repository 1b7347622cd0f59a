import type { HeaderList } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import { Request } from "../../runtime/request/request.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import { abort, respondWithStatus } from "./finalize.js";
import type { Handler, Outcome } from "./handler.js";
import { ExchangeHost } from "./host.js";
import { Output } from "./output.js";
import { runPhases, weighAccess } from "./phases.js";
import type { Pipeline } from "./pipeline.js";
import type { Settings } from "./site/settings.js";
import type { Block, Location, Server } from "./site/site.js";
import type { Client, Endpoints, Outlet } from "./transport.js";
import type { Worker } from "./worker.js";

const MAX_URI_CHANGES = 10;

/** The values that a request's variables have been given, or have kept from their first reading. */
export type VariableValues = Map<Bytes, Bytes | undefined>;

/** Takes up a waiting request with a step of its own. Once the wait is over, it does nothing. */
export type Resume = (step: Handler) => void;

const goOn: Handler = () => "next";

/** One request on its way through a site. A subrequest has its own. */
export class Exchange {
  readonly request: Request;
  readonly output: Output;
  /** A capture gets no page for its status; a subrequest that a module makes does. */
  kind: "main" | "capture" | "subrequest" = "main";
  parent: Exchange | undefined = undefined;
  /** Those of the block that it is in. */
  settings: Settings;
  pipeline: Pipeline;
  /** The rank of the handler that ran last. */
  rank = 0;
  location: Location | undefined = undefined;
  uriChangesLeft = MAX_URI_CHANGES;
  /** Under `satisfy any`, how the access checks so far have refused it. */
  refusal: 401 | 403 | undefined = undefined;
  variables: VariableValues | undefined = undefined;
  /** Those of the last regular expression. */
  captures: readonly (Bytes | undefined)[] | undefined = undefined;
  /** Whom the site takes the client to be. Only the main request's counts. */
  remote: Pick<Endpoints, "remoteAddress" | "remotePort">;
  /** The modules' own state: see `Slot`. */
  slots: unknown[] | undefined = undefined;
  finished = false;
  private pending: { cancel: Cancel | void } | undefined = undefined;
  private stopWatching: Cancel | void = undefined;

  /** A subrequest comes with its Request; a client's is made from its headers. */
  constructor(
    readonly worker: Worker,
    readonly server: Server,
    readonly client: Client,
    readonly outlet: Outlet,
    origin: Request | HeaderList,
  ) {
    const host = new ExchangeHost(this);
    this.request = origin instanceof Request ? origin : new Request(worker.runtime, host, origin);
    this.request.host = host;
    this.output = new Output(this);
    this.remote = client.endpoints;
    this.settings = server.settings;
    this.pipeline = worker.pipelineFor(server.settings);
    this.request.settings = this.pipeline.requestSettings;
  }

  get main(): Exchange {
    return this.parent?.main ?? this;
  }

  get remoteAddress(): string {
    return this.main.remote.remoteAddress;
  }

  /** The host that the request names; a handler may have changed the header since it arrived. */
  get hostName(): Bytes | undefined {
    return this.client.hostFor(this.request.headers.get("Host"));
  }

  get serverName(): Bytes {
    const [name] = this.server.names;
    return typeof name === "string" ? name.replace(/^\./, "") : `~${name.source}`;
  }

  /** Goes on under another block's settings, with its handlers from the present rank on. */
  use({ settings }: Block): void {
    if (settings === this.settings) return;
    this.settings = settings;
    this.pipeline = this.worker.pipelineFor(settings);
    this.request.settings = this.pipeline.requestSettings;
  }

  start(): void {
    this.proceed(goOn);
  }

  /** Runs a step and follows its outcome. An exception, such as a pattern past its limit, costs only this request. */
  proceed(step: Handler): void {
    if (this.finished) return;
    try {
      const outcome = step(this);
      if (outcome === "wait") return;
      this.stopWaiting();
      runPhases(this, weighAccess(this, outcome));
    } catch (error) {
      this.recover(error);
    }
  }

  /**
   * For a handler to return. `start` begins an operation and gives back how to stop it. The operation calls `resume`,
   * perhaps at once; a step that answers "wait" leaves it running. It is stopped exactly once, however the wait ends.
   */
  wait(start: (resume: Resume) => Cancel | void): "wait" {
    this.stopWaiting();
    const pending: Exchange["pending"] = (this.pending = { cancel: undefined });
    const cancel = start((step) => {
      if (this.pending === pending) this.proceed(step);
    });
    if (this.pending === pending) pending.cancel = cancel;
    else cancel?.();
    return "wait";
  }

  /** Reads the request's body and goes on, unless that fails. */
  withBody(next: Handler): Outcome {
    return this.wait((resume) => this.readBody((failure) => resume(failure === undefined ? next : () => failure)));
  }

  /** Calls back, perhaps at once; on failure, with the HTTP status. */
  readBody(done: (failure?: number) => void): Cancel | void {
    if (this.kind !== "main" || this.request.bodyState !== "unread") return done();
    return this.client.readBody(this, done);
  }

  /** For a handler that answers without the request's body, which a later one then does not get either. */
  ignoreBody(): void {
    const { request } = this;
    const hasBody = request.headers.has("Transfer-Encoding") || Number(request.headers.get("Content-Length")) > 0;
    if (hasBody && this.kind === "main" && request.bodyState === "unread") request.bodyState = "discarded";
  }

  /** Calls back if the client leaves before the handler that is under way has ended. */
  watchClient(onLeft: () => void): void {
    this.stopWatching?.();
    this.stopWatching = this.client.watch(onLeft);
  }

  /** Ends the client's request, because the client has left. */
  clientLeft(): void {
    this.main.proceed((main) => abort(main, 499));
  }

  /** Stops the handler that is under way, in Lua or not. */
  interrupt(): void {
    const { stopWatching } = this;
    this.stopWatching = undefined;
    this.stopWaiting();
    stopWatching?.();
    this.request.cancelHandler();
  }

  report(error: unknown): void {
    this.request.log(LogLevel.Alert, encodeUtf8(error instanceof Error ? (error.stack ?? error.message) : `${error}`));
  }

  private stopWaiting(): void {
    const { pending } = this;
    this.pending = undefined;
    pending?.cancel?.();
  }

  /** The site's own pages are left out, since they may be what threw. */
  private recover(error: unknown): void {
    this.report(error);
    if (this.finished) return;
    try {
      runPhases(this, respondWithStatus(this, 500, []));
    } catch {
      runPhases(this, abort(this));
    }
  }
}
