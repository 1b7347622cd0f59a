import type { Bytes } from "../../../runtime/vm/index.js";
import type { Scanner } from "./scanner.js";

/** The words up to a `;` or `{`. A `}` or the end of the file comes with no words. */
export interface Statement {
  readonly words: readonly Bytes[];
  readonly line: number;
  readonly terminator: ";" | "{" | "}" | "end";
}

const SPACE = " \t\r\n";
const UNFINISHED = 'unexpected end of file, expecting ";" or "}"';
const ESCAPES: Record<string, string> = { '"': '"', "'": "'", "\\": "\\", t: "\t", r: "\r", n: "\n" };

export function readStatement(scanner: Scanner): Statement {
  const words: Bytes[] = [];
  skipSpaceAndComments(scanner);
  const { line } = scanner;
  scanner.start = scanner.offset;
  for (;;) {
    const next = scanner.text.charAt(scanner.offset);
    if (next === "") {
      if (words.length > 0) throw scanner.error(UNFINISHED);
      return { words, line, terminator: "end" };
    }
    if (next === ";" || next === "{" || next === "}") {
      const isExpected = next === "}" ? words.length === 0 : words.length > 0;
      if (!isExpected) throw scanner.error(`unexpected "${next}"`);
      scanner.moveTo(scanner.offset + 1);
      return { words, line, terminator: next };
    }
    words.push(unescape(next === '"' || next === "'" ? readQuoted(scanner, next) : readBare(scanner)));
    skipSpaceAndComments(scanner);
  }
}

function skipSpaceAndComments(scanner: Scanner): void {
  const { text } = scanner;
  let at = scanner.offset;
  for (let inComment = false; at < text.length; at++) {
    if (text[at] === "#") inComment = true;
    else if (text[at] === "\n") inComment = false;
    else if (!inComment && !SPACE.includes(text[at])) break;
  }
  if (at === text.length && !text.includes("\n") && text.slice(scanner.offset).trim().includes("\r")) {
    // The first comment has swallowed the rest of the file.
    throw scanner.error("the file's lines end in CR alone: save it with LF or CRLF");
  }
  scanner.moveTo(at);
}

function readQuoted(scanner: Scanner, quote: string): Bytes {
  const { text, offset: start } = scanner;
  let end = start + 1;
  while (end < text.length && text[end] !== quote) end += text[end] === "\\" ? 2 : 1;
  scanner.moveTo(Math.min(end + 1, text.length));
  if (end + 1 >= text.length) throw scanner.error(UNFINISHED);
  // The parenthesis is for `if ($a = "b")`, where it becomes a word of its own.
  const next = text[end + 1];
  if (!`${SPACE};{)`.includes(next)) throw scanner.error(`unexpected "${next}"`);
  return text.slice(start + 1, end);
}

/** Within a word, quotes, `#` and `}` are ordinary, and so is the `{` of `${name}`. */
function readBare(scanner: Scanner): Bytes {
  const { text, offset: start } = scanner;
  let end = start;
  for (let afterDollar = false; end < text.length; end++) {
    const character = text[end];
    if (character === "{" && afterDollar) continue;
    if (character === ";" || character === "{" || SPACE.includes(character)) break;
    afterDollar = character === "$";
    if (character === "\\") end++;
  }
  scanner.moveTo(Math.min(end, text.length));
  return text.slice(start, end);
}

/** Any other backslash stays, which is why regular expressions need no doubling. */
const unescape = (word: Bytes): Bytes => word.replace(/\\(["'\\trn])/g, (_, letter: string) => ESCAPES[letter]);
