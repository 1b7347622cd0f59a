import type { Position } from "../../../server/config/syntax/index.js";

export type FindingKind = "syntax" | "directive" | "file" | "api" | "module" | "ffi" | "phase" | "global";

/** Its texts are Unicode, not bytes. */
export interface Finding extends Position {
  /** A warning is about code that may never run, or that is guarded. */
  readonly severity: "error" | "warning";
  readonly kind: FindingKind;
  readonly message: string;
  /** What to do. */
  readonly advice: string;
}

export const errorIf = (isCertain: boolean): Finding["severity"] => (isCertain ? "error" : "warning");

/** By file and line, each once; an error wins over the same warning. */
export function inOrder(findings: readonly Finding[]): Finding[] {
  const distinct = new Map<string, Finding>();
  for (const finding of findings) {
    const key = `${finding.file}:${finding.line}:${finding.message}`;
    if (distinct.get(key)?.severity !== "error") distinct.set(key, finding);
  }
  return [...distinct.values()].sort((one, other) => one.file.localeCompare(other.file) || one.line - other.line);
}
