import { BUILT_IN_MODULES } from "../../../../runtime/built-in-modules.js";
import type { Expression, Step } from "../../../../runtime/vm/index.js";
import type { Chunk } from "../chunk.js";
import { API_PATHS, type Reference, referenceOf } from "../declarations.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";
import type { Reach } from "../reach.js";
import { likelyMeant } from "../../../../runtime/codec/spelling.js";

/** The value whose presence a step asks about, as `if ngx.x then` and `type(ngx.x)` do. */
function testedBy(step: Step, { resolver }: Program): Expression[] {
  if (step.kind === "test") return [step.subject];
  return step.kind === "call" && resolver.pathOf(step.subject.callee) === "type" ? step.subject.args.slice(0, 1) : [];
}

/** The values that a step needs. Merely to keep one in a local does no harm. */
function neededBy(step: Step): readonly Expression[] {
  if (step.kind === "call") return [step.subject.callee, ...step.subject.args];
  if (step.kind === "use") return [step.subject];
  if (step.kind !== "read" && step.kind !== "write") return [];
  return [...(step.subject.kind === "field" ? [step.subject.of] : []), ...(step.kind === "write" ? [step.value] : [])];
}

/** A field that does not exist is nil, as on OpenResty, and may be passed on. A constant that is nil will not do. */
function isHarmless(step: Step, value: Expression, { path, beyond }: Reference): boolean {
  const isPassedOn =
    step.kind === "call" ? step.subject.callee !== value : step.kind === "write" && step.value === value;
  return isPassedOn && beyond === 0 && !/\.[A-Z_]+$/.test(path);
}

function unknownApi({ path }: Reference): Pick<Finding, "message" | "advice"> {
  if (BUILT_IN_MODULES.some(({ name }) => name === path)) {
    return { message: `${path} is a module, not a field of ngx`, advice: `load it with require "${path}"` };
  }
  const meant = likelyMeant(path, API_PATHS);
  const advice = meant ? `write ${meant}, if that was meant` : "find its replacement in the API reference, docs/api.md";
  return { message: `${path} is not part of the ngx API`, advice };
}

/** Parts of the API that are unsupported, or that do not exist. */
export function* checkApi(chunk: Chunk, program: Program, reach: Reach): Generator<Finding> {
  const asked = chunk.steps.flatMap((step) => testedBy(step, program));
  const tested = new Set(asked.map((value) => referenceOf(value, program)?.path));
  for (const outline of chunk.functions) {
    for (const step of outline.steps) {
      if (testedBy(step, program).length > 0) continue;
      for (const value of neededBy(step)) {
        const reference = referenceOf(value, program);
        if (!reference) continue;
        const { path, declaration } = reference;
        const isNeeded = reach.isNeeded(outline, step);
        if (declaration?.unsupported) {
          // A test finds the function that raises the error, so it guards nothing.
          const found = { message: `${path} is not supported`, advice: declaration.unsupported };
          yield chunk.finding(step, { severity: errorIf(isNeeded), kind: "api", ...found });
        } else if (!declaration && !tested.has(path)) {
          const severity = errorIf(isNeeded && !isHarmless(step, value, reference));
          yield chunk.finding(step, { severity, kind: "api", ...unknownApi(reference) });
        }
      }
    }
  }
}
