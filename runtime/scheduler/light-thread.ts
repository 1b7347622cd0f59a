import { andThen, assertCanBlock, block, type Coroutine, type LuaError, NONE, type Results } from "../vm/index.js";
import { ROOT_CONTEXT } from "./async-context.js";
import type { Cancel } from "./clock.js";
import type { ThreadGroup } from "./thread-group.js";

/** Continues a suspended thread; `results` is what the suspending call returns to Lua. */
export type Resume = (results: Results) => void;

/** A zombie has ended, and keeps its results for its parent. */
export type ThreadState = "running" | "zombie" | "dead";

const NOTHING_TO_CANCEL: Cancel = () => {};

export class LightThread {
  state: ThreadState = "running";
  /** While there are any, the thread cannot be killed. */
  pendingSubrequests = 0;
  /** Set while its parent waits for it. */
  onEnd: ((thread: LightThread) => void) | undefined = undefined;
  /** Lets `interrupt` end the waits that begin from now on. It makes each of them a little slower. */
  isInterruptible = false;
  private interruption: LuaError | undefined = undefined;
  /** Numbers the pending operation, so that a late completion of an earlier one does nothing. */
  private operation = 0;
  private cancel: Cancel | void = undefined;

  constructor(
    readonly group: ThreadGroup,
    readonly coroutine: Coroutine,
    /** The coroutine that spawned it; a handler's entry thread has none. */
    readonly parent: Coroutine | undefined,
  ) {
    coroutine.owner = this;
  }

  /**
   * The one way to wait; return its result from the native. `start` begins an operation and hands back how to cancel
   * it. The first call of `resume` counts, unless the thread was cancelled; if it comes before `start` has returned,
   * the thread does not block at all. To raise an error afterwards, pass the result to `andThen` and throw there.
   * `start` runs in the root async context, since a connection that it opens may go on to serve other requests.
   */
  suspend(start: (resume: Resume) => Cancel | void): Results {
    assertCanBlock();
    const operation = ++this.operation;
    let starting = true;
    let early: Results = NONE;
    const resume: Resume = (results) => {
      if (operation !== this.operation) return;
      this.operation++;
      this.cancel = undefined;
      if (starting) early = results;
      else this.group.wake(this, results);
    };
    const cancel = ROOT_CONTEXT.runInAsyncScope(start, undefined, resume);
    starting = false;
    if (operation !== this.operation) return early;
    this.cancel = cancel || NOTHING_TO_CANCEL;
    return this.isInterruptible ? andThen(block(), this.endWait.bind(this)) : block();
  }

  /** Cancels what an interruptible thread is waiting for, if anything, and makes the waiting call raise the error. */
  interrupt(error: LuaError): void {
    if (!this.isInterruptible || this.cancel === undefined) return;
    this.interruption = error;
    this.cancelOperation();
    this.group.wake(this, NONE);
  }

  private endWait(results: Results): Results {
    const { interruption } = this;
    this.interruption = undefined;
    if (interruption) throw interruption;
    return results;
  }

  cancelOperation(): void {
    const { cancel } = this;
    this.operation++;
    this.cancel = undefined;
    if (cancel) cancel();
  }

  /** The state as Lua sees it: results that no parent is left to collect are gone. */
  get visibleState(): ThreadState {
    if (this.state !== "zombie") return this.state;
    return this.group.isOpen && this.parent?.status !== "dead" ? "zombie" : "dead";
  }
}

/** The light thread whose own coroutine this is. */
export const threadOf = (coroutine: Coroutine): LightThread | undefined =>
  coroutine.owner instanceof LightThread ? coroutine.owner : undefined;
