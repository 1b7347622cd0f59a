/** A name that is partly known: its pieces in order, where undefined stands for any text. */
export type NamePattern = readonly (string | undefined)[];

/** The text before the first unknown piece. */
export function knownStart(pattern: NamePattern): string {
  const unknown = pattern.indexOf(undefined);
  return (unknown < 0 ? pattern : pattern.slice(0, unknown)).join("");
}

export function matcherOf(pattern: NamePattern): RegExp {
  const source = pattern.map((piece) => piece?.replace(/\W/g, "\\$&") ?? ".*").join("");
  return new RegExp(`^${source.replace(/(?<!\\)(\.\*)+/g, ".*")}$`, "s");
}
