import type { Bytes } from "../../../runtime/vm/index.js";
import type { Scanner } from "./scanner.js";

/** Reads from just after a Lua block's `{` to its matching `}`. Braces in Lua's strings and comments do not count. */
export function readLuaBlock(scanner: Scanner): Bytes {
  const { text, offset: start, line: firstLine } = scanner;
  const tokens = /[{}"']|(?:--)?\[(=*)\[|--[^\r\n]*/g;
  // A quote that is never closed is left for Lua to report. Remembering how far that holds keeps the scan linear.
  const unclosedUntil = { '"': 0, "'": 0 };
  let depth = 1;
  tokens.lastIndex = start;
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const [token, level] = match;
    if (token === "{") {
      depth++;
    } else if (token === "}" && --depth === 0) {
      scanner.moveTo(tokens.lastIndex);
      return text.slice(start, match.index);
    } else if ((token === '"' || token === "'") && match.index >= unclosedUntil[token]) {
      const end = endOfString(text, tokens.lastIndex, token);
      if (text[end] === token) tokens.lastIndex = end + 1;
      else unclosedUntil[token] = end;
    } else if (level !== undefined) {
      const closing = `]${level}]`;
      const end = text.indexOf(closing, tokens.lastIndex);
      if (end < 0) {
        scanner.moveTo(match.index);
        throw scanner.error(`Lua code block missing the closing long bracket "${closing}"`);
      }
      tokens.lastIndex = end + closing.length;
    }
  }
  throw scanner.error("unexpected end of file, expecting terminating characters for lua code block", firstLine);
}

/** The offset of a short string's closing quote, or else of the line break or end of text that cuts it short. */
function endOfString(text: Bytes, start: number, quote: string): number {
  const escape = /\\(?:z[ \t-\r]*|\r\n|[^])?/y;
  let at = start;
  while (at < text.length && text[at] !== quote && text[at] !== "\n") {
    escape.lastIndex = at;
    at = text[at] === "\\" && escape.test(text) ? escape.lastIndex : at + 1;
  }
  return at;
}
