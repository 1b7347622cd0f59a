import { NGX_PROPERTIES } from "../../../../runtime/ngx/properties.js";
import { contextName, type Phase } from "../../../../runtime/request/phase.js";
import { encodeUtf8, type Step } from "../../../../runtime/vm/index.js";
import { shownPath } from "../../lua-files.js";
import type { Chunk } from "../chunk.js";
import { type Reference, referenceOf } from "../declarations.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";
import type { Reach } from "../reach.js";

const PROPERTIES = new Set(NGX_PROPERTIES.map(({ path }) => path));

/** What has its phase checked by a step: a function that is called, a property, or a field as of `ngx.var`. */
function exercisedBy(step: Step, program: Program): Reference | undefined {
  if (step.kind === "call") {
    const reference = referenceOf(step.subject.callee, program);
    return reference?.beyond === 0 ? reference : undefined;
  }
  const reference = step.kind === "read" || step.kind === "write" ? referenceOf(step.subject, program) : undefined;
  return reference && reference.beyond === (PROPERTIES.has(reference.path) ? 0 : 1) ? reference : undefined;
}

function adviceOn(allowed: readonly Phase[], phase: Phase): string {
  if (allowed.includes("timer")) {
    if (phase === "init") return "do this in a timer, started with ngx.timer.at(0, ...) in init_worker_by_lua";
    if (phase !== "exit_worker") return "do this in an earlier phase, or in a timer: ngx.timer.at(0, ...)";
  }
  if (phase === "timer") return "a timer has no request: do this in the handler, and pass values as arguments";
  return `move it to a phase that allows it: ${allowed.join(", ")}`;
}

/** Parts of the API that are used in a phase where they raise an error. */
export function* checkPhases(chunk: Chunk, program: Program, reach: Reach): Generator<Finding> {
  for (const outline of chunk.functions) {
    for (const step of outline.steps) {
      const reference = exercisedBy(step, program);
      const allowed = reference?.declaration?.phases;
      if (!allowed) continue;
      for (const visit of reach.visitsTo(outline)) {
        const { phase, isCertain, isGuarded, origin } = reach.at(visit, step);
        if (isGuarded || allowed.includes(phase)) continue;
        const from =
          origin && origin.chunk !== chunk ? `${encodeUtf8(shownPath(origin.chunk.file))}:${origin.line}` : "";
        yield chunk.finding(step, {
          severity: errorIf(isCertain),
          kind: "phase",
          message: `${reference.path} is disabled in the context of ${contextName(phase)}`,
          advice: adviceOn(allowed, phase) + (from && ` (this code is reached from ${from})`),
        });
      }
    }
  }
}
