// The page that `dev` shows for a failing handler.

import type { Failure } from "../../../runtime/request/failure.js";
import { readLuaFile } from "../../../runtime/stdlib/index.js";
import { type Bytes, LuaError, shortSource } from "../../../runtime/vm/index.js";
import { escapeHtml } from "../../core/escapes.js";
import { LoadFailure } from "./code-cache.js";
import type { LuaConf } from "./directives.js";

const LINES_AROUND = 5;

const STYLE = `
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.3rem; color: #d33; white-space: pre-wrap; overflow-wrap: anywhere; }
h2 { font-size: 1rem; overflow-wrap: anywhere; }
pre { background: #8881; padding: 0.75rem; overflow-x: auto; tab-size: 4; font-size: 0.9rem; }
mark { background: #d333; color: inherit; display: inline-block; min-width: 100%; }
footer { color: #888; font-size: 0.85rem; }`;

/** A line of a chunk, which is named as for `load`. */
interface Spot {
  readonly chunkName: Bytes;
  readonly line: number;
}

export function developerPage(conf: LuaConf, cause: Failure | LoadFailure): Bytes {
  const spot = cause instanceof LoadFailure ? spotOfSyntaxError(cause) : spotOfFailure(cause);
  const trace = cause instanceof LoadFailure ? "" : `<h2>Traceback</h2>\n<pre>${escapeHtml(cause.traceback)}</pre>`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Lua error</title>
<style>${STYLE}</style>
<h1>${escapeHtml(cause.message)}</h1>
${spot ? excerpt(conf, spot) : ""}
${trace}
<footer>This page is shown because the server runs in development mode.</footer>
</html>
`;
}

function spotOfFailure({ stacks }: Failure): Spot | undefined {
  const level = stacks.flat().find(({ line }) => line > 0);
  const chunkName = level?.closure?.prototype?.bytecode.source;
  return level && chunkName !== undefined ? { chunkName, line: level.line } : undefined;
}

function spotOfSyntaxError({ message, chunkName }: LoadFailure): Spot | undefined {
  const line = chunkName && /^:(\d+):/.exec(message.slice(shortSource(chunkName).length))?.[1];
  return chunkName && line ? { chunkName, line: Number(line) } : undefined;
}

function sourceOf(conf: LuaConf, chunkName: Bytes): Bytes | undefined {
  for (const code of conf.lua_code) if (code.kind === "inline" && code.chunkName === chunkName) return code.source;
  try {
    return chunkName[0] === "@" ? readLuaFile(chunkName.slice(1)) : undefined;
  } catch (error) {
    if (error instanceof LuaError) return undefined;
    throw error;
  }
}

function excerpt(conf: LuaConf, { chunkName, line }: Spot): Bytes {
  const lines = sourceOf(conf, chunkName)?.split(/\r\n?|\n/);
  if (!lines) return "";
  const first = Math.max(line - LINES_AROUND, 1);
  const rows = lines.slice(first - 1, line + LINES_AROUND).map((text, index) => {
    const row = `${`${first + index}`.padStart(4)}  ${escapeHtml(text)}`;
    return first + index === line ? `<mark>${row}</mark>` : row;
  });
  return `<h2>${escapeHtml(chunkName.slice(1))}:${line}</h2>\n<pre>${rows.join("\n")}</pre>`;
}
