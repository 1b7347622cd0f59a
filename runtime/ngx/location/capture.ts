import { memoryBody } from "../../request/body.js";
import { DetachedHost } from "../../request/detached-host.js";
import type { Subrequest } from "../../request/host.js";
import { LogLevel } from "../../request/log.js";
import { Request } from "../../request/request.js";
import type { Cancel } from "../../scheduler/clock.js";
import { type Bytes, luaError, LuaTable, Shape, toNumber } from "../../vm/index.js";
import { addRepeatable } from "../../codec/query.js";
import { headerValues } from "../header-tables.js";
import { changeRequestHeader } from "../req/headers.js";
import type { CaptureOptions } from "./options.js";

const RESULT_SHAPE = Shape.EMPTY.with("status").with("truncated").with("body").with("header");

/** Gives the child its own body, its parent's, or none, and a Content-Length to match. */
function passBody(parent: Request, child: Request, { body, method, alwaysForwardBody }: CaptureOptions): void {
  const forwards = alwaysForwardBody || method === "POST" || method === "PUT";
  if (body !== undefined) child.body = memoryBody(body);
  else if (forwards) child.body = parent.body;
  // Only the main request reads from the client. To ngx_lua, a body that is not passed on has not been read.
  const isWithheld = parent.bodyState === "unread" || (!forwards && Boolean(parent.body?.size));
  child.bodyState = body === undefined && isWithheld && !(parent.host instanceof DetachedHost) ? "unread" : "read";
  child.headers.delete("Transfer-Encoding");
  if (child.body !== undefined) child.headers.set("Content-Length", String(child.body.size));
  else if (!forwards && child.headers.get("Content-Length") !== "0") child.headers.delete("Content-Length");
}

function childRequest(parent: Request, options: CaptureOptions): Request {
  const child = new Request(parent.runtime, parent.host, parent.headers.copy(), parent);
  child.method = options.method;
  child.uri = options.target.uri;
  child.args = options.target.args;
  child.httpVersion = parent.httpVersion;
  child.isInternal = child.targetChanged = true;
  child.ctx = options.ctx;
  passBody(parent, child, options);
  for (const [name, value] of options.headers ?? []) {
    if (changeRequestHeader(child.headers, name, headerValues(value), false)) continue;
    parent.log(LogLevel.Error, `invalid value for the subrequest's header "${name}"`);
    throw luaError("failed to adjust the subrequest: -1");
  }
  return child;
}

/** One subrequest, from its start to its result. */
export class Capture implements Subrequest {
  readonly request: Request;
  readonly variables: Subrequest["variables"];
  readonly inherit: Subrequest["inherit"];
  private body: Bytes = "";
  private truncated = false;
  private isFinished = false;
  private stop: Cancel | void = undefined;

  constructor(
    private readonly parent: Request,
    options: CaptureOptions,
    private readonly onFinish: () => void,
  ) {
    this.request = childRequest(parent, options);
    this.variables = options.variables;
    this.inherit = options.inherit;
  }

  start(): void {
    if (!this.isFinished) this.stop = this.parent.host.runSubrequest(this);
  }

  cancel(): void {
    if (this.isFinished) return;
    this.isFinished = true;
    if (this.stop) this.stop();
    this.request.close();
  }

  write(chunk: Bytes): boolean {
    if (this.truncated) return false;
    const limit = this.parent.runtime.limits.maxCaptureSize;
    if (this.body.length + chunk.length <= limit) {
      this.body += chunk;
      return true;
    }
    this.truncated = true;
    this.request.log(
      LogLevel.Error,
      `the captured output of "${this.request.uri}" is over the limit of ${limit} bytes`,
    );
    return false;
  }

  finish(truncated: boolean): void {
    if (this.isFinished) return;
    this.isFinished = true;
    this.truncated ||= truncated;
    this.request.close();
    this.onFinish();
  }

  result(): LuaTable {
    const { status, headers, lengthIsNumber } = this.request.response;
    const header = new LuaTable();
    headers.forEach((value, name) => addRepeatable(header, name, value));
    if (lengthIsNumber) header.set("Content-Length", toNumber(header.get("Content-Length")));
    const values = [status || (this.truncated ? 500 : 200), this.truncated, this.body, header];
    return new LuaTable(undefined, RESULT_SHAPE, values);
  }
}
