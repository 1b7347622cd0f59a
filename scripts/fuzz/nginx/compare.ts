import { EXEMPTIONS, MASKS } from "./allowed.js";
import type { Scenario } from "./scenario.js";
import type { Answer, Outcome } from "./site.js";

/** The weightiest first. */
const PARTS = ["status", "backend", "complete", "body", "headers", "records", "accessLog"] as const;

export type Part = (typeof PARTS)[number];

/** `scenario` has the one request that shows it, or none if it is the configuration that only one side accepts. */
export type Difference =
  | { readonly part: "configuration"; readonly scenario: Scenario; readonly nginx: string; readonly ours: string }
  | { readonly part: "survival"; readonly scenario: Scenario; readonly nginx: Answer; readonly ours: string }
  | { readonly part: Part; readonly scenario: Scenario; readonly nginx: Answer; readonly ours: Answer };

const mask = (answer: Answer): Answer => MASKS.reduce((masked, { apply }) => apply(masked), answer);

export const differingParts = (nginx: Answer, ours: Answer): Part[] =>
  PARTS.filter((part) => JSON.stringify(nginx[part]) !== JSON.stringify(ours[part]));

export function compareAnswers(scenario: Scenario, theirs: Answer, outcome: Outcome): Difference | undefined {
  const nginx = mask(theirs);
  if (typeof outcome === "string") return { part: "survival", scenario, nginx, ours: outcome };
  const ours = mask(outcome);
  const [part] = differingParts(nginx, ours);
  return part && { part, scenario, nginx, ours };
}

/** Each side gives its reason for refusing the configuration, or nothing. */
export function compareRefusals(scenario: Scenario, nginx?: string, ours?: string): Difference | undefined {
  if ((nginx === undefined) === (ours === undefined)) return undefined;
  const alone = { ...scenario, requests: [] };
  return { part: "configuration", scenario: alone, nginx: nginx ?? "accepted", ours: ours ?? "accepted" };
}

/** The name of the documented difference that this is. */
export function exemptionOf(difference: Difference, isShrunk: boolean): string | undefined {
  if (difference.part === "configuration" || difference.part === "survival") return undefined;
  const { scenario, nginx } = difference;
  return EXEMPTIONS.find(({ whenShrunk, covers }) => (isShrunk || !whenShrunk) && covers(scenario, nginx))?.name;
}
