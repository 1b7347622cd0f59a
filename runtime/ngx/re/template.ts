import { cached } from "../../stdlib/string/cache.js";
import { type Bytes, tick } from "../../vm/index.js";

/** Literal text and group numbers. */
export type Template = readonly (Bytes | number)[];

const PIECE = /[^$]+|\$\$|\$(\d+)|\$\{(\d+)\}|\$(\{?)(\d+|\w*)(\}?)/g;

/** Reads `$1`, `${1}` and `$$`. For a faulty template it gives the line that ngx_lua logs. */
export const parseTemplate = cached((source): Template | Bytes => {
  const template: (Bytes | number)[] = [];
  for (const piece of source.matchAll(PIECE)) {
    tick();
    const [text, bareNumber, bracedNumber, opener, name, closer] = piece;
    if (name !== undefined) {
      const isUnclosed = opener && !closer && piece.index + 2 < source.length;
      if (isUnclosed) return `the closing bracket in "${name}" variable is missing`;
      if (name === "") return `lua script: invalid capturing variable name found in "${source}"`;
      return `attempt to use named capturing variable "${name}" (named captures not supported yet)`;
    }
    const group = bareNumber ?? bracedNumber;
    if (group !== undefined) template.push(Number(group));
    else template.push(text === "$$" ? "$" : text);
  }
  return template;
});
