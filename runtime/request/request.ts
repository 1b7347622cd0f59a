import type { Runtime } from "./runtime.js";
import { type AsyncContext, captureAsyncContext, ROOT_CONTEXT } from "../scheduler/async-context.js";
import type { Bytes, LuaTable, LuaValue } from "../vm/index.js";
import type { BodyWriter, RequestBody } from "./body.js";
import { cachedTime } from "./cached-time.js";
import type { Handler } from "./handler.js";
import { HeaderList } from "./header-list.js";
import type { Host } from "./host.js";
import type { Log, LogLevel } from "./log.js";
import type { Phase } from "./phase.js";
import type { Query } from "./query.js";
import { Response } from "./response.js";
import type { RequestSettings } from "./settings.js";

/** Something that must not outlive its request, such as a socket or a temporary file. */
export interface Resource {
  release(): void;
}

/** One request's state. Whoever makes one fills in the fields, runs its phases, and closes it. */
export class Request {
  method: Bytes = "GET";
  /** Decoded and normalised, as `$uri`. */
  uri: Bytes = "/";
  args: Query = undefined;
  /** Set when Lua changes `uri` or `args`, so that a proxy no longer forwards the client's own target. */
  targetChanged = false;
  /** A rewrite has changed `uri`, whose location is to be found when the rewrite phase ends. */
  needsLocation = false;
  /** False once `uri` has changed while the location stays. Only an internal redirect makes it true again. */
  fitsLocation = true;
  httpVersion = 1.1;
  /** Reached by a capture or an internal redirect. */
  isInternal = false;
  /** Absent until it has been read, and when there is none. */
  body: RequestBody | undefined = undefined;
  bodyState: "unread" | "read" | "discarded" | "streamed" = "unread";
  /** Removes the file that holds `body`, if that is this request's to remove. */
  bodyFile: Resource | undefined = undefined;
  /** Between `ngx.req.init_body` and `finish_body`. */
  bodyWriter: BodyWriter | undefined = undefined;
  readonly response = new Response();
  /** `ngx.ctx`, made on first use. An internal redirect clears it. */
  ctx: LuaTable | undefined = undefined;
  /** The current location's. */
  settings: RequestSettings;
  phase: Phase = "content";
  /** The light threads of the phase that is under way. */
  handler: Handler | undefined = undefined;
  /** `ngx.arg`, while `set_by_lua*` or a body filter runs. */
  phaseArguments: LuaValue[] | undefined = undefined;
  /** What the latest handler or header filter passed to `ngx.exit`. */
  exitCode: number | undefined = undefined;
  /** For a timer: what its log lines say of the request that set it. */
  origin: Bytes = "";
  /** Milliseconds since 1970. */
  readonly startTime: number;
  /** How many captures deep it is. */
  readonly depth: number;
  /** That of the code that made the request. All of its Lua runs in it, and so do its subrequests. */
  asyncContext: AsyncContext;
  closed = false;
  private resources: Set<Resource> | undefined = undefined;

  constructor(
    /** Without a code cache, a request moves to a fresh one before its first Lua. */
    public runtime: Runtime,
    public host: Host,
    public headers = new HeaderList(),
    /** The request that captured this one. */
    readonly parent: Request | undefined = undefined,
  ) {
    this.settings = parent?.settings ?? runtime.settings;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    this.asyncContext = parent?.asyncContext ?? captureAsyncContext();
    this.startTime = parent === undefined ? runtime.clock.now() : cachedTime(runtime).now;
  }

  /** The request at the root of the captures; often this one. */
  get main(): Request {
    return this.parent?.main ?? this;
  }

  get errorLog(): Log {
    return this.settings.log ?? this.runtime.log;
  }

  log(level: LogLevel, message: Bytes): void {
    const { errorLog } = this;
    if (level > errorLog.level) return;
    this.runtime.options.logCapture?.add(level, message, this);
    this.runtime.options.tracer?.logged(this, level, message);
    this.asyncContext.runInAsyncScope(errorLog.write, errorLog, level, message, this);
  }

  /** The request releases the resource when it closes, unless it has let go of it by then. */
  hold(resource: Resource): void {
    (this.resources ??= new Set()).add(resource);
    // A thread whose request was closed under it runs on until it next waits.
    if (this.closed) this.runtime.scheduler.post(() => this.close());
  }

  letGo(resource: Resource): void {
    this.resources?.delete(resource);
  }

  /** Starts the `ngx.on_abort` callback. False when there is none: the caller then ends the request. */
  clientLeft(): boolean {
    return this.handler?.runAbortCallback() ?? false;
  }

  /** Forgets what ngx_lua keeps for a request, as an internal redirect does. */
  clearContext(): void {
    this.ctx = this.exitCode = undefined;
  }

  /** Stops the phase that is under way, which then gives no verdict. */
  cancelHandler(): void {
    this.handler?.cancel();
  }

  /** Ends its threads and releases all that it holds. The log phase comes before this. */
  close(): void {
    this.cancelHandler();
    this.closed = true;
    const { resources } = this;
    this.resources = undefined;
    if (resources !== undefined) for (const resource of resources) resource.release();
    // A closed request may still be reachable, and must not keep the application's stores alive.
    this.asyncContext = ROOT_CONTEXT;
  }
}
