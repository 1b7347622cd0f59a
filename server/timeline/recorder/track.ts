import { closeSync, openSync, readSync } from "node:fs";
import type { RequestBody } from "../../../runtime/request/body.js";
import { querySuffix } from "../../../runtime/request/query.js";
import { isSystemError } from "../../../runtime/stdlib/system-error.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { type Attempt, attempts } from "../../modules/index.js";
import type { LiveSpan, Opening, Recording } from "./recording.js";

/** How much of a body or a payload is searched for secrets. */
export const MAX_SEARCHED = 64 * 1024;

function startOf(body: RequestBody): Bytes {
  if (body.data !== undefined) return body.data.slice(0, MAX_SEARCHED);
  const buffer = Buffer.alloc(MAX_SEARCHED);
  let descriptor;
  try {
    descriptor = openSync(body.file, "r");
    return buffer.toString("latin1", 0, readSync(descriptor, buffer));
  } catch (error) {
    // A handler may have moved the file away.
    if (isSystemError(error)) return "";
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function describeAttempt({ status, connectTime, headerTime }: Attempt): Bytes {
  const after = (event: string, time: number | undefined) => time !== undefined && `${event} at ${time.toFixed(1)} ms`;
  return [status, after("connected", connectTime), after("head", headerTime)].filter(Boolean).join(", ");
}

/** One exchange's part of a recording: a client's request, or a subrequest. */
export class Track {
  readonly span: LiveSpan;
  /** The handler that is under way. */
  step: LiveSpan | undefined = undefined;
  /** The phase that cannot wait, while one is running. */
  inner: LiveSpan | undefined = undefined;
  /** For each capture that Lua has asked for and that is yet to start, the call that asked. */
  readonly captureCalls: LiveSpan[] = [];
  /** Where Lua has just failed. The log line that reports it comes after the stack is gone. */
  failedAt: readonly string[] | undefined = undefined;
  private target: Bytes;
  private searchedBody: RequestBody | undefined = undefined;
  private readonly upstreamSpans: LiveSpan[] = [];

  constructor(
    private readonly exchange: Exchange,
    readonly recording: Recording,
    parent: Track | undefined,
  ) {
    const { request, client, kind } = exchange;
    const caller = kind === "capture" ? parent?.captureCalls.shift() : undefined;
    const target = parent ? request.uri + querySuffix(request.args) : client.target;
    this.target = request.uri;
    this.span = recording.open(caller ?? parent?.current, {
      kind: parent ? "capture" : "request",
      name: parent ? "subrequest" : "request",
      text: `${request.method} ${target}`,
    });
    recording.secrets.addFrom(target);
    if (!parent) recording.keepHeaders("request", request.headers);
    recording.refreshers.add(this.refresh);
    this.findSecrets();
  }

  /** The span under which belongs what no light thread does. */
  get current(): LiveSpan {
    return this.inner ?? this.step ?? this.span;
  }

  beginStep(opening: Opening): LiveSpan {
    const { request, location } = this.exchange;
    this.endStep();
    const target = location?.match.kind === "named" ? location.match.path : request.uri;
    if (target !== this.target) this.recording.mark(this.span, { kind: "note", name: "goes on at", text: target });
    this.target = target;
    return (this.step = this.recording.open(this.span, opening));
  }

  endStep(result?: Bytes): void {
    if (!this.step) return;
    this.refresh();
    this.recording.close(this.step, result);
    this.step = undefined;
    this.captureCalls.length = 0;
  }

  end(): void {
    const { recording, span, exchange } = this;
    const { response } = exchange.request;
    const status = response.shownStatus || (response.ended ? 200 : 0);
    const isCutOff = !response.ended && !response.connectionTaken && (status === 0 || exchange.kind === "main");
    this.endStep();
    this.findSecrets();
    recording.refreshers.delete(this.refresh);
    recording.close(span, [status, isCutOff && "cut off"].filter(Boolean).join(", "), status >= 500 || isCutOff);
    if (exchange.kind === "main") recording.keepHeaders("response", response.headers);
  }

  /** Handlers change headers and arguments, and read the body, at any time. */
  findSecrets(): void {
    const { secrets } = this.recording;
    const { headers, response, args, body } = this.exchange.request;
    secrets.addHeaders(headers);
    secrets.addHeaders(response.headers);
    if (args) secrets.addFrom(args);
    if (body && body !== this.searchedBody) secrets.addFrom(startOf((this.searchedBody = body)));
  }

  private readonly refresh = (): void => {
    this.findSecrets();
    attempts.get(this.exchange)?.forEach((attempt, index) => {
      const { recording, upstreamSpans } = this;
      const text = attempt.url || attempt.address;
      const span = (upstreamSpans[index] ??= recording.open(this.current, {
        kind: "upstream",
        name: "upstream",
        text,
      }));
      span.start = recording.timeOf(attempt.startedAt);
      // With no address, the try was over before it began.
      const length = attempt.responseTime ?? (attempt.address ? undefined : 0);
      span.end = length === undefined ? undefined : span.start + length;
      span.hasFailed = (attempt.status ?? 0) >= 500;
      recording.setResult(span, describeAttempt(attempt));
    });
  };
}
