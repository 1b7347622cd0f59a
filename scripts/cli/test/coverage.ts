import { existsSync } from "node:fs";
import { resolve, sep } from "node:path";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { readLuaFile } from "../../../runtime/stdlib/index.js";
import { isSystemFile } from "../../../runtime/stdlib/package/installation.js";
import { type Bytes, decodeUtf8, encodeUtf8, executableLines, type Hook } from "../../../runtime/vm/index.js";
import { LuaError, parse, stackLevel } from "../../../runtime/vm/index.js";
import { DEPENDENCY_FOLDERS } from "../lua-files.js";

export interface FileCoverage {
  readonly file: string;
  /** Each line that has code, in order, with how often it was reached. */
  readonly lines: readonly (readonly [line: number, hits: number])[];
}

/** A line hook that counts, for every file that runs. */
export class Coverage implements Hook {
  readonly onCall = false;
  readonly onReturn = false;
  readonly onLine = true;
  readonly count = 0;
  /** By chunk name; one file may have several. */
  private readonly chunks = new Map<Bytes, { readonly file: string; readonly hits: number[] }>();

  fire(_event: unknown, line: number | undefined): void {
    const source = stackLevel(1)?.closure?.prototype?.bytecode.source;
    if (source?.[0] !== "@") return;
    let chunk = this.chunks.get(source);
    if (!chunk) this.chunks.set(source, (chunk = { file: resolve(decodeUtf8(source.slice(1))), hits: [] }));
    chunk.hits[line!] = (chunk.hits[line!] ?? 0) + 1;
  }

  /** Covers the user's files that ran, and the `expected` ones even if they did not, but none of the `excluded`. */
  results(expected: readonly string[], excluded: readonly string[]): FileCoverage[] {
    const chunks = [...this.chunks.values()];
    const files = new Set([...chunks.map(({ file }) => file), ...expected.map((file) => resolve(file))]);
    for (const file of excluded) files.delete(resolve(file));
    return [...files]
      .filter((file) => existsSync(file) && !isDependency(file))
      .sort()
      .map((file) => {
        const runs = chunks.filter((chunk) => chunk.file === file);
        const hitsOf = (line: number) => runs.reduce((sum, { hits }) => sum + (hits[line] ?? 0), 0);
        return { file, lines: linesOf(file).map((line) => [line, hitsOf(line)] as const) };
      })
      .filter(({ lines }) => lines.length > 0);
  }
}

function isDependency(file: string): boolean {
  const inside = file.startsWith(process.cwd() + sep) ? file.slice(process.cwd().length) : file;
  if (inside.split(sep).some((name) => DEPENDENCY_FOLDERS.includes(name))) return true;
  return file.startsWith(findLuaLib() + sep) || isSystemFile(file);
}

/** None for a file that does not compile, such as a template whose generated code bears its name. */
function linesOf(file: string): number[] {
  try {
    return executableLines(parse(readLuaFile(encodeUtf8(file)), "=coverage"));
  } catch (error) {
    if (error instanceof LuaError) return [];
    throw error;
  }
}
