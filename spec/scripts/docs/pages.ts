// The manual and the source, as text.

import { globSync } from "tinyglobby";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

export const filesMatching = (...patterns: string[]) => globSync(patterns, { cwd: ROOT }).sort();

export const read = (file: string) => readFileSync(join(ROOT, file), "utf8");

export const PAGES = filesMatching("README.md", "docs/*.md");

/** The others are generated from the declarations, and have their own specs. */
export const WRITTEN_PAGES = PAGES.filter((page) => !/^docs\/(api|directives)\.md$/.test(page));

export const SOURCES = filesMatching("{runtime,server,scripts,lua-lib}/**/*.{ts,js,lua}");

/** The first group of each match. */
export const all = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, group]) => group);

export const withoutBlocks = (text: string) => text.replace(/^```.*?^```$/gms, "");

/** What stands in code font, outside the examples. */
export const codeIn = (text: string) => all(withoutBlocks(text), /`([^`]+)`/g);

/** Each table's rows, as cells by their headings. */
export function rowsIn(text: string): Record<string, string>[] {
  return all(text, /((?:^\|.*\n?)+)/gm).flatMap((table) => {
    const [headings, , ...rows] = table
      .trim()
      .split("\n")
      .map((row) => row.split(/\s*(?<!\\)\|\s*/).slice(1, -1));
    return rows.map((cells) => Object.fromEntries(headings.map((heading, at) => [heading, cells[at]])));
  });
}
