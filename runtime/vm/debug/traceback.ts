import type { Bytes } from "../values/bytes.js";
import type { StackLevel } from "./stack.js";

const FIRST_LEVELS = 11;
const LAST_LEVELS = 10;

function describe(level: StackLevel): Bytes {
  const { closure, name, source } = level;
  const place = level.line > 0 ? `${source}:${level.line}:` : `${source}:`;
  const firstLine = closure?.prototype!.bytecode.firstLine;
  if (name) return `${place} in function '${name.name}'`;
  if (firstLine === undefined) return `${place} ?`;
  return firstLine === 0 ? `${place} in main chunk` : `${place} in function <${source}:${firstLine}>`;
}

/** "stack traceback:" and a line for each level, as LuaJIT writes them. */
export function traceback(levels: readonly StackLevel[]): Bytes {
  const lines =
    levels.length > FIRST_LEVELS + LAST_LEVELS + 1
      ? [...levels.slice(0, FIRST_LEVELS).map(describe), "...", ...levels.slice(-LAST_LEVELS).map(describe)]
      : levels.map(describe);
  return ["stack traceback:", ...lines].join("\n\t");
}
