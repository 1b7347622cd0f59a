import {
  assertCanBlock,
  block,
  Coroutine,
  type LuaFunction,
  nativeFunction,
  NONE,
  resume,
  stackLevels,
} from "../vm/index.js";
import type { LuaError, LuaValue, Results, StackLevel, Vm } from "../vm/index.js";
import { type AsyncContext, ROOT_CONTEXT } from "./async-context.js";
import { LightThread } from "./light-thread.js";
import type { Scheduler } from "./scheduler.js";

type Turn = readonly [thread: LightThread, values: Results];

const NO_BODY = nativeFunction(() => NONE);

/** An entry thread and all that it spawns. They take turns in ngx_lua's order, and end together. */
export abstract class ThreadGroup {
  isOpen = true;
  /** It was ended from outside, and what is running of it must stop as soon as JavaScript returns to it. */
  isInterrupted = false;
  /** On the clock's monotonic scale. */
  deadline = Infinity;
  private isRunning = false;
  private entry: LightThread | undefined = undefined;
  private spawned: Set<LightThread> | undefined = undefined;
  /** The thread that goes next, ahead of those in `ready`. */
  private nextTurn: Turn | undefined = undefined;
  private ready: Turn[] | undefined = undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly vm: Vm,
    /** The threads run and end in it, whoever wakes them. */
    private asyncContext: AsyncContext,
  ) {}

  /** Called before any of the threads runs. */
  protected abstract activate(): void;
  protected entryReturned(_results: Results): void {}
  protected abstract threadFailed(thread: LightThread): void;
  /** Called once no Lua is running, after the last thread has ended or `close` was called. */
  protected abstract ended(): void;

  start(body: LuaFunction, args: readonly LuaValue[]): void {
    const entry = this.addEntry(body);
    if (this.scheduler.inLua) this.wake(entry, args);
    else this.scheduler.run(() => this.run(entry, args));
  }

  /** Like `start`, but from inside running Lua it runs at once, as part of that Lua's stretch. */
  startAtOnce(body: LuaFunction, args: readonly LuaValue[]): void {
    const { scheduler } = this;
    if (!scheduler.inLua) return this.start(body, args);
    const { current } = scheduler;
    try {
      this.takeTurns(this.addEntry(body), args, true);
    } finally {
      scheduler.current = current;
      scheduler.inLua = true;
    }
  }

  /** The coroutines of the threads that have not ended, the entry's first. */
  get coroutines(): Coroutine[] {
    return [this.entry, ...(this.spawned ?? [])].flatMap((thread) => thread?.coroutine ?? []);
  }

  /** For a native to return: the child runs first, and its parent goes on, with the child's coroutine, in its turn. */
  spawn(body: LuaFunction, args: readonly LuaValue[], parent: Coroutine): Results {
    assertCanBlock();
    const child = this.addThread(body, parent);
    this.addReady([this.scheduler.current!, child.coroutine]);
    this.nextTurn = [child, args];
    return block();
  }

  /** Adds a thread that runs once it is woken. */
  addThread(body: LuaFunction, parent: Coroutine | undefined): LightThread {
    const thread = this.newThread(body, parent);
    (this.spawned ??= new Set()).add(thread);
    return thread;
  }

  wake(thread: LightThread, values: Results): void {
    if (this.scheduler.current?.group === this) this.enqueue([thread, values]);
    else this.scheduler.post(() => this.run(thread, values));
  }

  /** Ends a thread that is not the running one. */
  kill(thread: LightThread): void {
    this.scheduler.tracer?.threadKilled(thread);
    this.retire(thread);
    thread.state = "dead";
    thread.onEnd = undefined;
    thread.cancelOperation();
    thread.coroutine.abandon();
  }

  /** Ends every thread. The running one, if it is among them, must block next. */
  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    if (!this.isRunning) this.asyncContext.runInAsyncScope(this.finish, this);
  }

  /** Ends the group, between two turns, with an error that is made from the stack of its first waiting thread. */
  fail(errorAt: (stack: readonly StackLevel[]) => LuaError): void {
    if (!this.isOpen) return;
    let [waiting] = this.coroutines;
    while (waiting?.child !== undefined) waiting = waiting.child;
    const failed = new Coroutine(this.vm, NO_BODY);
    failed.failedLevels = waiting === undefined ? [] : stackLevels(waiting);
    failed.error = errorAt(failed.failedLevels);
    this.threadFailed(new LightThread(this, failed, undefined));
  }

  private addEntry(body: LuaFunction): LightThread {
    this.scheduler.supervisor?.started(this);
    return (this.entry = this.newThread(body, undefined));
  }

  private enqueue(turn: Turn): void {
    if (this.nextTurn === undefined && !this.scheduler.inLua) this.nextTurn = turn;
    else this.addReady(turn);
  }

  private addReady(turn: Turn): void {
    this.ready ??= [];
    this.ready.push(turn);
  }

  private newThread(body: LuaFunction, parent: Coroutine | undefined): LightThread {
    this.scheduler.liveThreads++;
    const thread = new LightThread(this, new Coroutine(this.vm, body), parent);
    this.scheduler.tracer?.threadStarted(thread, body);
    return thread;
  }

  private retire(thread: LightThread): void {
    this.scheduler.liveThreads--;
    if (thread === this.entry) this.entry = undefined;
    else this.spawned!.delete(thread);
  }

  private run(first: LightThread, values: Results): void {
    if (first.state === "running") this.asyncContext.runInAsyncScope(this.takeTurns, this, first, values);
  }

  private takeTurns(first: LightThread, values: Results, isNested = false): void {
    const { supervisor } = this.scheduler;
    if (!isNested) this.scheduler.stretch++;
    this.isRunning = true;
    supervisor?.beforeTurns(this);
    if (this.isOpen) this.step(first, values);
    while (this.isOpen) {
      const turn = this.nextTurn ?? this.ready?.shift();
      if (turn === undefined) break;
      this.nextTurn = undefined;
      if (turn[0].state === "running") this.step(turn[0], turn[1]);
    }
    this.scheduler.current = undefined;
    if (!isNested) supervisor?.afterTurns(this);
    this.isRunning = false;
    if (!this.isOpen || (this.entry === undefined && !this.spawned?.size)) this.finish();
    else supervisor?.waits(this);
  }

  private step(thread: LightThread, values: Results): void {
    const { scheduler } = this;
    scheduler.current = thread;
    scheduler.inLua = true;
    this.activate();
    scheduler.tracer?.turnBegan(thread);
    const outcome = resume(thread.coroutine, values);
    scheduler.tracer?.turnEnded(thread, outcome);
    scheduler.inLua = false;
    if (outcome === "blocked") return;
    if (outcome === "yielded") return this.addReady([thread, NONE]);
    if (outcome === "returned" && thread === this.entry) this.entryReturned(thread.coroutine.results);
    this.retire(thread);
    thread.state = thread.parent === undefined ? "dead" : "zombie";
    if (outcome === "failed" && !this.isInterrupted && !scheduler.isClosed) this.threadFailed(thread);
    if (this.isOpen) thread.onEnd?.(thread);
  }

  private finish(): void {
    this.isOpen = false;
    this.nextTurn = this.ready = undefined;
    if (this.entry !== undefined) this.kill(this.entry);
    if (this.spawned !== undefined) for (const thread of this.spawned) this.kill(thread);
    // Lua may keep a thread that has ended.
    this.asyncContext = ROOT_CONTEXT;
    this.scheduler.supervisor?.ended(this);
    this.ended();
  }
}
