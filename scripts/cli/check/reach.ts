import { CATALOGUE } from "../../../runtime/ngx/declarations.js";
import type { Callback } from "../../../runtime/ngx/declare.js";
import { ALL_PHASES, isInitPhase, type Phase } from "../../../runtime/request/phase.js";
import type { Call, Expression, Outline, Step } from "../../../runtime/vm/index.js";
import type { Chunk } from "./chunk.js";
import type { Program } from "./program.js";

/** A function that runs in a phase. */
export interface Visit {
  readonly chunk: Chunk;
  readonly outline: Outline;
  readonly phase: Phase;
  /** No `pcall`, and no condition but those at the handler's top level, stands between the handler and the function. */
  readonly isCertain: boolean;
  /** A `pcall` stands on the way. */
  readonly isProtected: boolean;
  /** The code asks which phase it is in before it comes here. */
  readonly isGuarded: boolean;
  /** The line of the handler that leads here; absent in the handler's own main function. */
  readonly origin?: { readonly chunk: Chunk; readonly line: number };
}

/** The functions that call one of their arguments: Lua's own, and those of the API. */
const CALLERS: Readonly<Record<string, Callback & { readonly catches?: boolean }>> = {
  pcall: { at: 0, catches: true },
  xpcall: { at: 0, catches: true },
  "coroutine.create": { at: 0 },
  "coroutine.wrap": { at: 0 },
  ...Object.fromEntries(CATALOGUE.flatMap(({ path, callback }) => (callback ? [[path, callback]] : []))),
};

/** Which functions each phase's handlers lead to, by the calls that can be followed. */
export class Reach {
  private readonly visits = new Map<Outline, Visit[]>();
  private readonly chunks = new Map<Outline, Chunk>();
  private readonly phaseAware = new Set<Outline>();

  constructor(private readonly program: Program) {
    const { chunks, resolver } = program;
    const asksPhase = (step: Step) => step.kind === "call" && resolver.pathOf(step.subject.callee) === "ngx.get_phase";
    const functions = chunks.flatMap((chunk) => chunk.functions);
    for (const chunk of chunks) for (const outline of chunk.functions) this.chunks.set(outline, chunk);
    const asking = new Set(functions.filter(({ steps }) => steps.some(asksPhase)));
    // The question is often put through a helper, such as `can_yield()`.
    const asksHelper = (step: Step) =>
      step.kind === "test" && step.subject.kind === "call" && asking.has(this.functionOf(step.subject.callee)!);
    for (const outline of functions)
      if (asking.has(outline) || outline.steps.some(asksHelper)) this.phaseAware.add(outline);

    const handlers = chunks.flatMap((chunk) => [...chunk.phases].map((phase) => ({ chunk, phase })));
    const rank = (phase: Phase) => (isInitPhase(phase) ? ALL_PHASES.indexOf(phase) : ALL_PHASES.length);
    for (const { chunk, phase } of handlers.sort((one, other) => rank(one.phase) - rank(other.phase))) {
      this.walk({ chunk, outline: chunk.main, phase, isCertain: true, isProtected: false, isGuarded: false });
    }
  }

  visitsTo(outline: Outline): readonly Visit[] {
    return this.visits.get(outline) ?? [];
  }

  /** Whether a step is known to run, with nothing to catch its error. */
  willRun(outline: Outline, step: Step): boolean {
    const visits = this.visitsTo(outline);
    if (visits.length > 0) return visits.some((visit) => this.at(visit, step).isCertain);
    return !step.conditional && this.program.ownModules.has(outline);
  }

  /** The same, or else it is in a handler, all of whose code is there to be run. A module has parts for other users. */
  isNeeded(outline: Outline, step: Step): boolean {
    const visits = this.visitsTo(outline);
    const isProtected = visits.length > 0 && visits.every((visit) => visit.isProtected);
    return this.willRun(outline, step) || (this.chunks.get(outline)!.phases.size > 0 && !isProtected);
  }

  /** The visit as it stands at one step of its function. */
  at(visit: Visit, { conditional }: Step): Visit {
    if (!conditional) return visit;
    const isCertain = visit.isCertain && visit.chunk.phases.size > 0 && visit.outline === visit.chunk.main;
    return { ...visit, isCertain, isGuarded: visit.isGuarded || this.phaseAware.has(visit.outline) };
  }

  private functionOf(expression: Expression | undefined): Outline | undefined {
    const meaning = expression && this.program.resolver.resolve(expression);
    return meaning?.kind === "function" ? meaning.outline : undefined;
  }

  private walk(first: Visit): void {
    const pending = [first];
    for (const visit of pending) {
      const earlier = this.visitsTo(visit.outline);
      const covers = ({ phase, isCertain, isProtected, isGuarded }: Visit) =>
        phase === visit.phase &&
        (isCertain || !visit.isCertain) &&
        (!isProtected || visit.isProtected) &&
        (!isGuarded || visit.isGuarded);
      if (earlier.some(covers)) continue;
      this.visits.set(visit.outline, [...earlier, visit]);
      for (const step of visit.outline.steps) {
        if (step.kind !== "call") continue;
        const origin = visit.chunk.phases.size > 0 ? { chunk: visit.chunk, line: step.line } : visit.origin;
        for (const next of this.follow(step.subject, this.at(visit, step))) {
          pending.push({ ...next, chunk: this.chunks.get(next.outline)!, origin });
        }
      }
    }
  }

  private follow(call: Call, from: Visit): Visit[] {
    const { resolver } = this.program;
    const protectedly = { ...from, isCertain: false, isProtected: true };
    const request = resolver.requestOf(call);
    if (request) {
      // A module runs once, so one that an init phase loads never runs in a later phase.
      const hasRun = (main: Outline) =>
        this.visitsTo(main).some(({ phase }) => phase !== from.phase && isInitPhase(phase));
      const modules = this.program.chunksRequiredBy(call).filter(({ main }) => !hasRun(main));
      return modules.map(({ main }) => ({ ...(request.isOptional ? protectedly : from), outline: main }));
    }
    const path = resolver.pathOf(call.callee) ?? "";
    const caller = Object.hasOwn(CALLERS, path) ? CALLERS[path] : undefined;
    const outline = this.functionOf(caller ? call.args[caller.at] : call.callee);
    if (!outline) return [];
    if (caller?.phase) return [{ ...from, outline, phase: caller.phase, isProtected: false, isGuarded: false }];
    return [{ ...(caller?.catches ? protectedly : from), outline }];
  }
}
