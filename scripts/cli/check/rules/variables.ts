import { lowerCase } from "../../../../runtime/request/header-list.js";
import { GRAMMAR } from "../../../../server/site/index.js";
import type { Chunk } from "../chunk.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";

/** Variables of nginx's that raise an error when they are read. */
export function* checkVariables(chunk: Chunk, { resolver, ownVariables }: Program): Generator<Finding> {
  for (const step of chunk.steps) {
    const path = step.kind === "read" && step.subject.kind === "field" ? resolver.pathOf(step.subject) : undefined;
    const name = lowerCase(/^ngx\.var\.(\w+)$/.exec(path ?? "")?.[1] ?? "");
    const reason = ownVariables.has(name) ? undefined : GRAMMAR.whyUnsupported(name);
    if (!reason) continue;
    yield chunk.finding(step, {
      severity: errorIf(chunk.phases.size > 0 || !step.conditional),
      kind: "api",
      message: `${path} is not supported`,
      advice: `do without it: ${reason}`,
    });
  }
}
