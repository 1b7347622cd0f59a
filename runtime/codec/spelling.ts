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

/** Controls, format characters, and spaces other than the plain one. */
const INVISIBLE = /(?![ \t\r\n])[\p{Cc}\p{Cf}\p{Z}\p{Default_Ignorable_Code_Point}]/u;

const NAMES: Readonly<Record<string, string | undefined>> = {
  "00A0": "a no-break space",
  "00AD": "a soft hyphen",
  "200B": "a zero-width space",
  "3000": "an ideographic space",
  FEFF: "a byte-order mark",
};

/** For the end of an error's message: names the first character of `text` that an editor does not show. Else empty. */
export function invisibleHint(text: string): string {
  const code = INVISIBLE.exec(text)?.[0].codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
  if (code === undefined) return "";
  return ` (there is an invisible character, U+${code}${NAMES[code] ? `, ${NAMES[code]}` : ""})`;
}
