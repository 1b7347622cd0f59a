// Another thread moves a shared clock on about once a millisecond. This one looks at that clock just before each change
// to its Lua stack, so all the ticks since its last look belong to the stack as it stands, however they were spent.
import type { Prototype } from "../bytecode/prototype.js";
import { type Frame, Segment } from "../execution/frame.js";
import { nextEntry, nextIndex } from "../execution/iterators.js";
import { liveCalls, livePcs, state, SUSPEND } from "../execution/state.js";
import { decodeUtf8 } from "../values/bytes.js";
import { LuaFunction, type Native } from "../values/function.js";
import { calledName } from "./function-names.js";
import { Labels } from "./labels.js";
import { IDLE, type Label, labelOf, OUTSIDE_LUA, type ProfileLink, type ProfileMessage } from "./messages.js";
import { processorWaitMeter } from "./processor-wait.js";

/** Of a deeper stack, a sample keeps the innermost calls. */
const MAX_SAMPLED_CALLS = 200;
/** Microseconds. The collector's own turns are shorter, and would only clutter the flame graph. */
const MIN_PROCESSOR_WAIT = 200;
const OUTER_CALLS = labelOf({ name: "(outer calls)" });

export class Sampler {
  readonly labels = new Labels();
  private readonly clock: Float64Array;
  private lastTick: number;
  /** The event loop's idle time that samples have accounted for, in microseconds. */
  private sampledIdle = idleTime();
  /** On a busy machine, a function would otherwise be blamed for the turns of other processes. */
  private readonly processorWait = processorWaitMeter();
  /** The native that each entry of `liveCalls` is calling. */
  private readonly natives: (Native | undefined)[] = liveCalls.map(() => undefined);
  /** The native whose call each of these saved frames continues. */
  private readonly owners = new WeakMap<Frame, Native>();

  constructor(private readonly link: ProfileLink) {
    this.clock = link.clock;
    this.lastTick = link.clock[0];
  }

  look(): void {
    if (this.clock[0] !== this.lastTick) this.sample();
  }

  end(): void {
    this.look();
    this.link.port.postMessage("end" satisfies ProfileMessage);
  }

  /** A link for a thread that this one is about to start. */
  newLink(): ProfileLink {
    const { port1, port2 } = new (process.getBuiltinModule("node:worker_threads").MessageChannel)();
    this.link.port.postMessage({ port: port1 } satisfies ProfileMessage, [port1]);
    return { port: port2, clock: this.clock };
  }

  /** A native has no entry in `liveCalls`, so it is wrapped to mark its call: as `owner`'s, or else as its own. */
  marked(run: Native, owner?: Native): Native {
    // Loops know these two by their identity.
    if (run === nextEntry || run === nextIndex) return run;
    const { natives } = this;
    const wrapper: Native = (...args) => {
      const { depth } = state;
      const outer = natives[depth];
      this.look();
      natives[depth] = native;
      try {
        const results = run(...args);
        if (results === SUSPEND) this.ownSavedFrame(native);
        return results;
      } finally {
        this.look();
        natives[depth] = outer;
      }
    };
    const native = owner ?? wrapper;
    return wrapper;
  }

  /** If the native has saved a frame, it is still on the stack when that is resumed. */
  private ownSavedFrame(native: Native): void {
    const frame = state.saved;
    if (frame === undefined || frame.closure !== undefined || this.owners.has(frame)) return;
    this.owners.set(frame, native);
    frame.resume = this.marked(frame.resume.bind(frame), native) as Frame["resume"];
  }

  private sample(): void {
    const tick = this.clock[0];
    const microseconds = tick - this.lastTick;
    this.lastTick = tick;
    const stack = this.stack();
    const waited = this.processorWait();
    if (stack.length > 0) {
      const lost = waited < MIN_PROCESSOR_WAIT ? 0 : Math.min(microseconds, waited);
      this.send([OUTSIDE_LUA], lost);
      this.send(stack, microseconds - lost);
    } else {
      const idle = Math.min(microseconds, idleTime() - this.sampledIdle);
      this.sampledIdle += idle;
      this.send([IDLE], idle);
      this.send([OUTSIDE_LUA], microseconds - idle);
    }
  }

  private send(stack: Label[], microseconds: number): void {
    if (microseconds > 0) this.link.port.postMessage({ stack, microseconds } satisfies ProfileMessage);
  }

  private stack(): Label[] {
    const stack: Label[] = [];
    const add = (label: Label | undefined) => label !== undefined && stack.push(label);
    for (let depth = state.depth; depth > 0 && stack.length <= MAX_SAMPLED_CALLS; depth--) {
      const entry = liveCalls[depth];
      const native = this.natives[depth];
      // A native with no name of its own that calls on, as the one behind `__call` does, would only be noise.
      if (native) add(this.labels.of(native) ?? (stack.length === 0 ? calleeLabel(depth) : undefined));
      if (entry instanceof Segment) {
        for (let frame = entry.top; frame && stack.length <= MAX_SAMPLED_CALLS; frame = frame.caller) {
          const code = frame.closure?.prototype!.bytecode ?? this.owners.get(frame);
          add(code && this.labels.of(code));
        }
      } else if (entry !== null) add(this.labels.of(prototypeAt(depth)!.bytecode));
    }
    if (stack.length > MAX_SAMPLED_CALLS) stack.splice(MAX_SAMPLED_CALLS, Infinity, OUTER_CALLS);
    return stack.reverse();
  }
}

const idleTime = (): number => Math.round(performance.nodeTiming.idleTime * 1000);

function prototypeAt(depth: number): Prototype | undefined {
  const entry = liveCalls[depth];
  if (entry === null || entry instanceof Segment) return undefined;
  return (entry instanceof LuaFunction ? entry : entry.closure)?.prototype;
}

function calleeLabel(depth: number): Label | undefined {
  const prototype = prototypeAt(depth);
  const name = prototype && calledName(prototype, prototype.code![livePcs[depth]]);
  return name && labelOf({ name: decodeUtf8(name) });
}
