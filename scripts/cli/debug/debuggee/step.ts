import type { Request } from "../../../../runtime/request/request.js";
import { liveCoroutines, type StackLevel } from "../../../../runtime/vm/index.js";
import type { Thread } from "./threads.js";

export type StepKind = "next" | "stepIn" | "stepOut";

const isWithin = (inner: Request | undefined, outer: Request): boolean =>
  inner !== undefined && (inner === outer || isWithin(inner.parent, outer));

/** One step of one thread. It knows calls by their frames, which last through any wait. */
export class Step {
  /** The calls in which the next line ends the step. */
  private readonly frames: ReadonlySet<StackLevel["frame"]>;
  /** Whether any line of the thread ends it. */
  private entersCalls: boolean;

  constructor(
    kind: StepKind,
    readonly thread: Thread,
    stack: readonly StackLevel[],
  ) {
    const calls = stack.filter(({ closure }) => closure !== undefined);
    this.frames = new Set(calls.slice(kind === "stepOut" ? 1 : 0).map(({ frame }) => frame));
    this.entersCalls = kind === "stepIn";
  }

  /** Whether no more Lua can come that it would end at. */
  get isOver(): boolean {
    return this.thread.request.main.closed;
  }

  /** Only a step that another thread is in the middle of does. */
  outlastsStopIn({ coroutine, request }: Thread): boolean {
    const own = this.thread.coroutine;
    if (own === undefined || own === coroutine) return false;
    return own.status !== "dead" || !isWithin(this.thread.request, request);
  }

  /** `canStop` is false in code that cannot be shown, such as the test framework's. */
  endsAt(level: StackLevel, request: Request, canStop: boolean): boolean {
    const { coroutine } = this.thread;
    if (coroutine === undefined) return canStop;
    // After the thread's end comes the rest of its request: the next phase, or what captured it.
    if (coroutine.status === "dead") return canStop && isWithin(this.thread.request, request);
    if (this.frames.has(level.frame)) {
      // Such code calls the user's next: from `before_each` it goes to the test.
      this.entersCalls ||= !canStop;
      return canStop;
    }
    return canStop && this.entersCalls && liveCoroutines().includes(coroutine);
  }
}
