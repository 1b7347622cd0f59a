import type { DebugProtocol } from "@vscode/debugprotocol";
import { runtimeObservers } from "../../../../runtime/create-runtime.js";
import { attachDebugger, nestedStack, withoutHooks } from "../../../../runtime/vm/index.js";
import { type DebuggeeRequest, type FileBreakpoints, RequestError, type StartOptions } from "../messages.js";
import { WORKER_THREAD } from "../messages.js";
import { Channel } from "./channel.js";
import { socketFilesOf, watchServers } from "./servers.js";
import { realPathOf } from "./sources.js";
import { type Cause, Stop } from "./stop.js";
import { workerThread } from "./threads.js";
import { ProgramTime } from "./time.js";
import { Tracker } from "./tracker.js";

/** So that a busy script's output shows as it goes. */
const LINES_PER_FLUSH = 4096;

/** Answers the adapter, and holds the thread while the program is stopped. */
class Debuggee {
  private readonly channel = new Channel((request) => {
    this.respond(request);
    if (this.tracker.due === "pause") this.pauseWhileIdle();
  });
  private readonly tracker: Tracker = new Tracker({
    poll: () => this.poll(),
    print: (text) => this.sendEvent("output", { category: "console", output: `${text}\n` }),
    stop: (cause) => this.standStill(cause),
  });
  private readonly servers = watchServers((servers) => this.channel.removeAtEnd(socketFilesOf(servers)));
  private options: StartOptions | undefined;
  private time: ProgramTime | undefined;
  private stop: Stop | undefined;
  private lines = 0;

  /** Returns once the adapter has sent the first breakpoints. */
  start(): void {
    while (this.options === undefined) this.respond(this.channel.take());
    if (this.options.noDebug) return;
    if (this.options.stopOnEntry) this.tracker.due = "entry";
    this.time = new ProgramTime(this.servers);
    runtimeObservers.push((runtime) => this.tracker.watch(runtime));
    attachDebugger(this.tracker);
  }

  private poll(): void {
    if (++this.lines % LINES_PER_FLUSH === 0) this.flushOutput();
    while (this.channel.hasRequests) this.respond(this.channel.take());
  }

  private sendEvent(event: string, body: object): void {
    this.flushOutput();
    this.channel.send({ event, body });
  }

  /** A script gathers what it prints until it waits. */
  private flushOutput(): void {
    this.tracker.latest?.options.flush?.();
  }

  private respond({ id, command, args, isNotice }: DebuggeeRequest): void {
    try {
      const body = this.answer(command, args as never);
      this.flushOutput();
      if (!isNotice) this.channel.send({ id, body, isStopped: this.stop !== undefined });
    } catch (error) {
      // A request that goes wrong must not become an error in the program.
      this.channel.send({ id, error: error instanceof RequestError ? error.message : String(error) });
    }
  }

  private answer(command: string, args: never): object | void {
    const { tracker } = this;
    switch (command) {
      case "start":
        return void (this.options = args);
      case "setBreakpoints":
        return this.setBreakpoints(args);
      case "setErrorFilters":
        return void (tracker.errorFilters = args);
      case "threads": {
        const threads = this.stop?.threads ?? tracker.threads.list();
        return { threads: threads.length > 0 ? threads.map(({ id, name }) => ({ id, name })) : [WORKER_THREAD] };
      }
      case "source":
        return { content: tracker.sources.textOf((args as DebugProtocol.SourceArguments).sourceReference) };
      case "pause":
        return this.pause();
      case "continue":
        this.stop = undefined;
        return { allThreadsContinued: true };
      case "next":
      case "stepIn":
      case "stepOut": {
        const step = this.currentStop.step(command, (args as DebugProtocol.NextArguments).threadId);
        tracker.steps = [...tracker.steps.filter(({ thread }) => thread.id !== step.thread.id), step];
        return void (this.stop = undefined);
      }
      default:
        return this.currentStop.inspect(command, args);
    }
  }

  private get currentStop(): Stop {
    if (this.stop === undefined) throw new RequestError("the program is running: pause it first");
    return this.stop;
  }

  private setBreakpoints({ path, breakpoints }: FileBreakpoints): void {
    const file = realPathOf(path) ?? path;
    this.tracker.sources.noteEditorPath(file, path);
    this.tracker.breakpoints.set(file, breakpoints);
  }

  private pause(): void {
    if (this.options?.noDebug) throw new RequestError("the program was started without debugging");
    if (this.stop !== undefined) return;
    this.tracker.due = "pause";
    this.tracker.steps = [];
  }

  /** No line may come for a long time, so it stops where the threads wait. */
  private pauseWhileIdle(): void {
    const { latest, threads } = this.tracker;
    if (latest === undefined) return;
    const waiting = threads.list();
    const thread = waiting[0] ?? workerThread(latest.detachedRequest(), undefined);
    this.tracker.due = undefined;
    // What the user's code wakes, as with a semaphore, must wait for the end of the stop.
    let action = () => this.standStill({ reason: "pause", thread, stack: nestedStack(thread.coroutine) });
    for (const { scheduler } of new Set([latest, ...waiting.map(({ request }) => request.runtime)])) {
      const inner = action;
      action = () => scheduler.run(inner);
    }
    action();
  }

  private standStill(cause: Cause): void {
    const { reason, thread, hitBreakpointIds, error } = cause;
    const threadId = thread.id;
    this.time!.standStill(() => {
      this.stop = new Stop(cause, this.tracker.threads.list(), this.tracker.sources);
      this.sendEvent("stopped", { reason, threadId, allThreadsStopped: true, hitBreakpointIds, text: error?.message });
      while (this.stop !== undefined) withoutHooks(() => this.respond(this.channel.take()));
      this.sendEvent("continued", { threadId, allThreadsContinued: true });
    });
  }
}

/** Puts all the Lua that this process goes on to run under the adapter that started it. */
export const becomeDebuggee = (): void => new Debuggee().start();
