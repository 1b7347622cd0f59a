const MAX_EDITS = 2;

function editDistance(one: string, other: string): number {
  let above = Array.from({ length: other.length + 1 }, (_, column) => column);
  for (let row = 1; row <= one.length; row++) {
    const current = [row];
    for (let column = 1; column <= other.length; column++) {
      const replacing = above[column - 1] + (one[row - 1] === other[column - 1] ? 0 : 1);
      current.push(Math.min(replacing, above[column] + 1, current[column - 1] + 1));
    }
    above = current;
  }
  return above[other.length];
}

/** The known name that `name` is most likely a misspelling of. */
export function likelyMeant(name: string, known: Iterable<string>): string | undefined {
  return [...known]
    .map((candidate) => ({ candidate, edits: editDistance(name.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= MAX_EDITS)
    .sort((one, other) => one.edits - other.edits)[0]?.candidate;
}
