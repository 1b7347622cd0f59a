import { lowerCase } from "../../../../runtime/request/header-list.js";
import { GRAMMAR } from "../../../../server/site/index.js";
import type { Chunk } from "../chunk.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";
import type { Reach } from "../reach.js";

/** Variables of nginx's that raise an error when they are read. */
export function* checkVariables(chunk: Chunk, { resolver, ownVariables }: Program, reach: Reach): Generator<Finding> {
  for (const outline of chunk.functions) {
    for (const step of outline.steps) {
      const path = step.kind === "read" && step.subject.kind === "field" ? resolver.pathOf(step.subject) : undefined;
      const name = lowerCase(/^ngx\.var\.(\w+)$/.exec(path ?? "")?.[1] ?? "");
      const reason = ownVariables.has(name) ? undefined : GRAMMAR.whyUnsupported(name);
      if (!reason) continue;
      yield chunk.finding(step, {
        severity: errorIf(reach.isNeeded(outline, step)),
        kind: "api",
        message: `${path} is not supported`,
        advice: `do without it: ${reason}`,
      });
    }
  }
}
