// What the workers tell the page of each request. It is plain data, and its secrets are already hidden.

/** The name of the BroadcastChannel, which reaches only the threads of this process. */
export const CHANNEL = "fengari-resty.timeline";

export const MAX_REQUESTS = 100;

export type SpanKind =
  | "request"
  | "phase"
  | "thread"
  | "capture"
  | "redis"
  | "socket"
  | "upstream"
  | "sleep"
  | "wait"
  | "note"
  | "log"
  | "error";

/** One row of a waterfall. Times are in milliseconds from the request's start. */
export interface Span<Words = string> {
  /** Its index in the request's spans. */
  readonly id: number;
  readonly parent: number | undefined;
  kind: SpanKind;
  /** What happened, such as `ngx.sleep`. */
  name: string;
  /** What it was about, such as a URI or a message. */
  text: Words;
  result: Words;
  hasFailed: boolean;
  /** `file:line` of the call and then of its callers. */
  places: readonly string[];
  start: number;
  end: number | undefined;
  /** When its own Lua was running. */
  turns: [start: number, end: number][];
  /** The sum of its turns, of those that were not kept too. */
  busy: number;
  /** How many like calls it stands for. */
  count: number;
  bytes: number | undefined;
  /** The span whose end let it go on. */
  awaited: number | undefined;
}

export type Header<Words = string> = readonly [name: Words, value: Words];

export interface Trace {
  /** With `threadId`, it names the request in the process. */
  readonly serial: number;
  readonly threadId: number;
  /** Absent when the server has only one. */
  readonly worker: number | undefined;
  /** Milliseconds since 1970. */
  readonly startTime: number;
  readonly duration: number;
  /** A request is lost when its worker's thread ends under it. */
  readonly state: "running" | "ended" | "lost";
  readonly requestHeaders: readonly Header[];
  readonly responseHeaders: readonly Header[];
  /** The first is the request itself. */
  readonly spans: readonly Span[];
  readonly dropped: { readonly spans: number; readonly turns: number; readonly headers: number };
  /** All of its text is hidden, for that reason. */
  readonly hasTooManySecrets: boolean;
}

export interface Batch {
  /** How many requests have begun since the worker's last batch. */
  readonly begun: number;
  readonly traces: readonly Trace[];
}
