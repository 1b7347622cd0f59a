import { threadId } from "node:worker_threads";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Worker } from "../../core/worker.js";
import type { Header, Span, SpanKind, Trace } from "../trace.js";
import { type Clip, clip } from "./clip.js";
import { isSecretName } from "./secret-patterns.js";
import { HIDDEN, type Secrets } from "./secrets.js";

const MAX_SPANS = 1000;
const MAX_TOTAL_TEXT = 256 * 1024;
/** A request that is full still takes this many errors: its last one is often why someone looks. */
const MAX_LATE_ERRORS = 20;
const MAX_TURNS = 2000;
const MAX_HEADERS = 100;

/** The id of a span that there was no room for. */
const DROPPED = -1;
const NO_TEXT = clip("");

let lastSerial = 0;

/** A span whose texts still have their secrets, which may become known only later in the request. */
export type LiveSpan = Span<Clip>;

export interface Opening {
  readonly kind: SpanKind;
  readonly name: string;
  readonly text?: Bytes;
  readonly places?: readonly string[];
}

/** The spans of one client's request and of its subrequests, within limits. */
export class Recording {
  readonly spans: LiveSpan[] = [];
  /** How many light threads it has spawned. */
  threads = 0;
  /** Brings up to date the spans that no event tells of. */
  readonly refreshers = new Set<() => void>();
  private readonly serial = ++lastSerial;
  private readonly startTime: number;
  private readonly origin: number;
  private readonly dropped = { spans: 0, turns: 0, headers: 0 };
  private readonly headers = { request: [] as Header<Clip>[], response: [] as Header<Clip>[] };
  private totalText = 0;
  private turns = 0;
  private lateErrors = 0;

  constructor(
    private readonly worker: Worker,
    readonly secrets: Secrets,
  ) {
    this.startTime = Date.now();
    this.origin = worker.clock.monotonic();
  }

  get now(): number {
    return this.timeOf(this.worker.clock.monotonic());
  }

  /** Once one span is dropped, so is the rest: a later one would lack its parent. */
  get isFull(): boolean {
    return this.dropped.spans > 0 || this.spans.length >= MAX_SPANS || this.totalText >= MAX_TOTAL_TEXT;
  }

  timeOf(monotonic: number): number {
    return monotonic - this.origin;
  }

  /** One that there is no room for is only counted, but can be used like any other. */
  open(parent: LiveSpan | undefined, { kind, name, text = "", places = [] }: Opening): LiveSpan {
    const isKept = this.admit(kind);
    const span: LiveSpan = {
      id: isKept ? this.spans.length : DROPPED,
      parent: parent && Math.max(parent.id, 0),
      kind,
      name,
      text: NO_TEXT,
      result: NO_TEXT,
      hasFailed: false,
      places,
      start: this.now,
      end: undefined,
      turns: [],
      busy: 0,
      count: 1,
      bytes: undefined,
      awaited: undefined,
    };
    if (isKept) this.spans.push(span);
    else this.dropped.spans++;
    span.text = this.charge(span, text);
    if (isKept) this.totalText += places.join("").length;
    return span;
  }

  /** It may be called again, as more becomes known. */
  close(span: LiveSpan, result = "", hasFailed = false): void {
    span.end = this.now;
    span.hasFailed ||= hasFailed;
    if (result !== "") this.setResult(span, result);
  }

  setResult(span: LiveSpan, result: Bytes): void {
    this.totalText -= span.result.text.length;
    span.result = this.charge(span, result);
  }

  /** A span with no length. */
  mark(parent: LiveSpan, opening: Opening): LiveSpan {
    const span = this.open(parent, opening);
    span.end = span.start;
    return span;
  }

  /** Takes back the latest span, which has turned out to say nothing. */
  discard(span: LiveSpan): void {
    if (span.id === DROPPED) this.dropped.spans--;
    else if (this.spans.at(-1) === span) {
      this.spans.pop();
      this.totalText -= span.text.text.length + span.result.text.length + span.places.join("").length;
    }
  }

  /** Folds the latest span into the one before it if they are alike, as the reads of a long answer are. */
  merge(span: LiveSpan): void {
    const before = this.spans.at(-2);
    if (this.spans.at(-1) !== span || before?.end === undefined || before.hasFailed || span.hasFailed) return;
    const likeness = ({ parent, name, text, places }: LiveSpan): string => [parent, name, text.text, places[0]].join();
    if (likeness(before) !== likeness(span)) return;
    this.discard(span);
    before.count++;
    before.end = span.end;
    before.busy += span.busy;
    before.turns.push(...span.turns);
    if (span.bytes !== undefined) before.bytes = (before.bytes ?? 0) + span.bytes;
  }

  /** Notes that the span's Lua has run from `start` until now. */
  addTurn(span: LiveSpan, start: number): void {
    const { now } = this;
    span.busy += now - start;
    if (this.turns++ < MAX_TURNS) span.turns.push([start, now]);
    else this.dropped.turns++;
  }

  keepHeaders(side: "request" | "response", headers: HeaderList): void {
    const kept = this.headers[side];
    headers.forEach((value, name) => {
      if (kept.length === MAX_HEADERS) this.dropped.headers++;
      else kept.push([clip(name), clip(isSecretName(name) ? HIDDEN : value)]);
    });
  }

  toTrace(): Trace {
    for (const refresh of this.refreshers) refresh();
    const hide = (text: Clip): string => this.secrets.hide(text);
    const shown = (headers: Header<Clip>[]): Header[] => headers.map(([name, value]) => [hide(name), hide(value)]);
    const { end } = this.spans[0];
    const identity = this.worker.runtimeOptions.worker;
    return {
      serial: this.serial,
      threadId,
      worker: identity && identity.count > 1 ? identity.id : undefined,
      startTime: this.startTime,
      duration: end ?? this.now,
      state: end === undefined ? "running" : "ended",
      requestHeaders: shown(this.headers.request),
      responseHeaders: shown(this.headers.response),
      spans: this.spans.map((span) => ({ ...span, text: hide(span.text), result: hide(span.result) })),
      dropped: this.dropped,
      hasTooManySecrets: this.secrets.isOverrun,
    };
  }

  private admit(kind: SpanKind): boolean {
    return !this.isFull || (kind === "error" && this.lateErrors++ < MAX_LATE_ERRORS);
  }

  private charge(span: LiveSpan, text: Bytes): Clip {
    if (span.id === DROPPED || text === "") return NO_TEXT;
    const kept = clip(text);
    this.totalText += kept.text.length;
    return kept;
  }
}
