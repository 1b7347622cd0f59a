import { isInitPhase } from "../../../../runtime/request/phase.js";
import type { Step } from "../../../../runtime/vm/index.js";
import type { Chunk } from "../chunk.js";
import type { Finding } from "../finding.js";
import type { Program } from "../program.js";
import type { Reach } from "../reach.js";

const ADVICE = "declare it local; keep a request's values in ngx.ctx, and shared ones in a module or ngx.shared";

/** Globals that are assigned outside the init phases: all the requests of a worker share them, as on OpenResty. */
export function* checkGlobals(chunk: Chunk, { resolver }: Program, reach: Reach): Generator<Finding> {
  const changesEnvironment = (step: Step) => {
    const callee = step.kind === "call" ? resolver.pathOf(step.subject.callee) : undefined;
    return callee === "module" || callee === "setfenv";
  };
  if (chunk.main.steps.some(changesEnvironment)) return;
  for (const outline of chunk.functions) {
    const visited = reach.visitsTo(outline).map(({ phase }) => phase);
    const phases = visited.length > 0 ? visited : [...chunk.phases];
    if ((phases.length > 0 && phases.every(isInitPhase)) || outline.steps.some(changesEnvironment)) continue;
    for (const step of outline.steps) {
      if (step.kind !== "write") continue;
      const { subject } = step;
      // To go through `_G` is no slip, but has the same effect.
      const isExplicit = subject.kind === "field" && subject.of.kind === "global" && subject.of.name === "_G";
      const name = isExplicit ? subject.key : subject.kind === "global" ? subject.name : undefined;
      if (name === undefined) continue;
      const message = `the global "${name}" is assigned, and all requests share it`;
      yield chunk.finding(step, { severity: "warning", kind: "global", message, advice: ADVICE });
    }
  }
}
