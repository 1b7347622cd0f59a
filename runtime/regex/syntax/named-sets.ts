import { CharSet } from "./char-set.js";
import { propertySet } from "./unicode.js";

/** Each POSIX class: its ASCII ranges, and the property that replaces them after `(*UCP)`. */
const POSIX_CLASSES = new Map<string, [bounds: string, property?: string]>([
  ["alpha", ["AZaz", "L"]],
  ["lower", ["az", "Ll"]],
  ["upper", ["AZ", "Lu"]],
  ["alnum", ["09AZaz", "Xan"]],
  ["digit", ["09", "Nd"]],
  ["space", ["\t\r  ", "Xsp"]],
  ["word", ["09AZ__az", "Xwd"]],
  ["ascii", ["\0\x7f"]],
  ["blank", ["\t\t  "]],
  ["cntrl", ["\0\x1f\x7f\x7f"]],
  ["graph", ["!~"]],
  ["print", [" ~"]],
  ["punct", ["!/:@[`{~"]],
  ["xdigit", ["09AFaf"]],
]);

/** The POSIX classes that `(*UCP)` changes to something that is no single property. */
export const UNSUPPORTED_WITH_UCP = ["blank", "graph", "print", "punct"];

const HORIZONTAL_SPACE = "\t\t  \xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000";

export const VERTICAL_SPACE = CharSet.fromBounds("\n\r\x85\x85\u2028\u2029");
export const NOT_NEWLINE = CharSet.of(0x0a).complement();

export interface SetMode {
  readonly utf: boolean;
  /** Whether `\d`, `\s`, `\w` and the POSIX classes follow Unicode's properties. */
  readonly ucp: boolean;
}

export function posixSet(name: string, { utf, ucp }: SetMode): CharSet | undefined {
  const [bounds, property] = POSIX_CLASSES.get(name) ?? [];
  if (bounds === undefined) return undefined;
  return ucp && property ? propertySet(property, utf) : CharSet.fromBounds(bounds);
}

/** The set that `\d`, `\W`, `\h` and their like stand for. */
export function shorthandSet(letter: string, mode: SetMode): CharSet | undefined {
  const lower = letter.toLowerCase();
  let set: CharSet | undefined;
  if (lower === "d") set = posixSet("digit", mode);
  else if (lower === "s") set = posixSet("space", mode);
  else if (lower === "w") set = posixSet("word", mode);
  else if (lower === "h") set = CharSet.fromBounds(HORIZONTAL_SPACE);
  else if (lower === "v") set = VERTICAL_SPACE;
  return letter === lower ? set : set?.complement();
}
