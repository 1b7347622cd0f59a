import { BUILT_IN_MODULES } from "../../../../runtime/built-in-modules.js";
import type { Expression, Step } from "../../../../runtime/vm/index.js";
import type { Chunk } from "../chunk.js";
import { API_PATHS, type Reference, referenceOf } from "../declarations.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";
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

function unknownApi({ path }: Reference): Pick<Finding, "message" | "advice"> {
  if (BUILT_IN_MODULES.some(({ name }) => name === path)) {
    return { message: `${path} is a module, not a field of ngx`, advice: `load it with require "${path}"` };
  }
  const meant = likelyMeant(path, API_PATHS);
  const advice = meant ? `write ${meant}, if that was meant` : "find its replacement in the API reference, docs/api.md";
  return { message: `${path} is not part of the ngx API`, advice };
}

/** Parts of the API that are unsupported, or that do not exist. */
export function* checkApi(chunk: Chunk, program: Program): Generator<Finding> {
  const { steps } = chunk;
  const referencesOf = (values: readonly Expression[]) => values.flatMap((value) => referenceOf(value, program) ?? []);
  const tested = new Set(referencesOf(steps.flatMap((step) => testedBy(step, program))).map(({ path }) => path));
  for (const step of steps) {
    if (testedBy(step, program).length > 0) continue;
    for (const reference of referencesOf(neededBy(step))) {
      const { path, declaration } = reference;
      if (declaration?.unsupported) {
        // A test finds the function that raises the error, so it guards nothing.
        const isCertain = chunk.phases.size > 0 || !step.conditional || tested.has(path);
        const found = { message: `${path} is not supported`, advice: declaration.unsupported };
        yield chunk.finding(step, { severity: errorIf(isCertain), kind: "api", ...found });
      } else if (!declaration && !tested.has(path)) {
        yield chunk.finding(step, { severity: "error", kind: "api", ...unknownApi(reference) });
      }
    }
  }
}
