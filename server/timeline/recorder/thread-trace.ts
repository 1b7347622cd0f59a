import type { LightThread } from "../../../runtime/scheduler/light-thread.js";
import { type Bytes, liveStack, nestedStack, runningCoroutine } from "../../../runtime/vm/index.js";
import type { SpanKind } from "../trace.js";
import { printable } from "./clip.js";
import type { Places } from "./places.js";
import type { LiveSpan, Recording } from "./recording.js";
import type { Track } from "./track.js";

const MAX_NAME = 60;
const MAX_LEVELS = 40;

export const threadTraces = new WeakMap<LightThread, ThreadTrace>();

/** One light thread's part of a recording. The span of a handler's entry thread is that of its phase. */
export class ThreadTrace {
  readonly recording: Recording;
  /** The call that has blocked it in this turn. */
  waiting: LiveSpan | undefined = undefined;
  /** It blocks for something that has a mark of its own, such as a spawn or an exit. */
  isExplained = false;
  private turnStart = 0;

  /** `definition` stands in where the stack is empty, as it is after `return red:get(key)`. */
  constructor(
    readonly thread: LightThread,
    readonly track: Track,
    readonly span: LiveSpan,
    private readonly places: Places,
    private readonly definition: readonly string[],
  ) {
    this.recording = track.recording;
    threadTraces.set(thread, this);
  }

  /** Where it stands. While it runs, that is known even of `return ngx.sleep(1)`. */
  get callers(): readonly string[] {
    const found = this.places.ofStack(
      runningCoroutine() ? liveStack() : nestedStack(this.thread.coroutine, MAX_LEVELS),
    );
    return found.length > 0 ? found : this.definition;
  }

  /** A span for the call that it is making. */
  open(kind: SpanKind, name: string, text?: Bytes): LiveSpan {
    const places = this.recording.isFull ? [] : this.callers;
    return this.recording.open(this.track.inner ?? this.span, { kind, name, text, places });
  }

  beginTurn(): void {
    this.stopWaiting();
    this.isExplained = false;
    this.turnStart = this.recording.now;
  }

  endTurn(isBlocked: boolean): void {
    this.recording.addTurn(this.span, this.turnStart);
    if (!isBlocked || this.waiting || this.isExplained) return;
    // Any other wait, such as that for a promise, goes by the name under which Lua called it.
    const callee = this.places.calleeOf(nestedStack(this.thread.coroutine, MAX_LEVELS));
    this.waiting = this.open("wait", printable(callee?.slice(0, MAX_NAME) ?? "wait"));
  }

  stopWaiting(result?: Bytes): void {
    if (this.waiting) this.recording.close(this.waiting, result);
    this.waiting = undefined;
  }
}
