import type { Failure } from "../../../runtime/request/failure.js";
import { Handler } from "../../../runtime/request/handler.js";
import { LEVEL_NAMES, LogLevel } from "../../../runtime/request/log.js";
import { directiveOf, type Phase } from "../../../runtime/request/phase.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Runtime } from "../../../runtime/request/runtime.js";
import type { Tracer } from "../../../runtime/request/tracer.js";
import type { LightThread } from "../../../runtime/scheduler/light-thread.js";
import {
  type Bytes,
  liveStack,
  type LuaFunction,
  type Native,
  type Outcome,
  stackLevels,
} from "../../../runtime/vm/index.js";
import { exchangeOf } from "../../core/host.js";
import { followCalls } from "./calls/index.js";
import type { Places } from "./places.js";
import type { Recorder } from "./recorder.js";
import { ThreadTrace, threadTraces } from "./thread-trace.js";
import type { Track } from "./track.js";

/** What `ngx.log` puts before a message. The span has its place already. */
const CALL_SITE = /^\[lua\] (?:[^\n]{1,100}?:\d+: (?:\w+\(\): )?)?/;

/** Turns what a worker's Lua does into spans. It passes over Lua that serves no HTTP request, such as a timer's. */
export class LuaTracer implements Tracer {
  constructor(
    private readonly recorder: Recorder,
    private readonly places: Places,
  ) {}

  wrap(runtime: Runtime, name: string, native: Native): Native {
    return followCalls(runtime, name, native);
  }

  threadStarted(thread: LightThread, body: LuaFunction): void {
    if (!(thread.group instanceof Handler)) return;
    const { request } = thread.group;
    const track = this.trackOf(request);
    if (!track?.step) return;
    const definition = this.places.ofFunction(body);
    if (thread.parent === undefined) {
      Object.assign(track.step, { name: directiveOf(request.phase), places: definition });
      new ThreadTrace(thread, track, track.step, this.places, definition);
      return;
    }
    // The callback of `ngx.on_abort` is started by no thread.
    const parent = this.runningThreadOf(request);
    if (parent) parent.isExplained = true;
    const span = track.recording.open(parent?.span ?? track.step, {
      kind: "thread",
      name: parent ? `thread ${++track.recording.threads}` : "ngx.on_abort",
      places: parent?.callers ?? definition,
    });
    new ThreadTrace(thread, track, span, this.places, definition);
  }

  turnBegan(thread: LightThread): void {
    threadTraces.get(thread)?.beginTurn();
  }

  turnEnded(thread: LightThread, outcome: Outcome): void {
    const trace = threadTraces.get(thread);
    if (!trace) return;
    trace.endTurn(outcome === "blocked");
    if (outcome === "blocked" || outcome === "yielded") return;
    if (outcome === "failed") trace.track.failedAt = this.places.ofStack(stackLevels(thread.coroutine));
    trace.recording.close(trace.span, outcome === "failed" ? "failed" : "", outcome === "failed");
  }

  threadKilled(thread: LightThread): void {
    const trace = threadTraces.get(thread);
    if (!trace) return;
    trace.stopWaiting("cancelled");
    if (thread.parent) trace.recording.close(trace.span, thread.group.isOpen ? "killed" : "ended with its phase");
  }

  phaseCalled(request: Request, phase: Phase, body: LuaFunction): ((failure?: Failure) => void) | undefined {
    const track = this.trackOf(request);
    if (!track) return undefined;
    const { recording, inner: outer } = track;
    const parent = outer ?? this.runningThreadOf(request)?.span ?? track.current;
    const span = recording.open(parent, {
      kind: "phase",
      name: directiveOf(phase),
      places: this.places.ofFunction(body),
    });
    track.inner = span;
    return (failure) => {
      track.inner = outer;
      if (failure) track.failedAt = this.places.ofStack(failure.stacks.flat());
      recording.addTurn(span, span.start);
      recording.close(span, failure ? "failed" : "", failure !== undefined);
      recording.merge(span);
    };
  }

  logged(request: Request, level: LogLevel, message: Bytes): void {
    const track = this.trackOf(request);
    if (!track) return;
    const thread = track.inner ? undefined : this.runningThreadOf(request);
    const callers = track.inner ? this.places.ofStack(liveStack()) : thread?.callers;
    track.findSecrets();
    track.recording.mark(thread?.span ?? track.current, {
      kind: level <= LogLevel.Error ? "error" : "log",
      name: `[${LEVEL_NAMES[level]}]`,
      text: this.places.inMessage(message.replace(CALL_SITE, "")),
      places: track.failedAt ?? callers,
    });
    track.failedAt = undefined;
  }

  private trackOf(request: Request): Track | undefined {
    const exchange = exchangeOf(request);
    return exchange && this.recorder.trackOf(exchange);
  }

  private runningThreadOf(request: Request): ThreadTrace | undefined {
    const { current } = request.runtime.scheduler;
    return current && current.group === request.handler ? threadTraces.get(current) : undefined;
  }
}
