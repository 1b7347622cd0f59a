import { dirname, relative, resolve } from "node:path";
import type * as Tinyglobby from "tinyglobby";
import { loadPackage } from "../../../runtime/packages.js";

const WILDCARD = /[*?[]/;

export const isGlob = (pattern: string): boolean => WILDCARD.test(pattern);

/** The deepest folder that holds all that a pattern can match. */
export function globRoot(pattern: string, directory: string): string {
  return resolve(directory, dirname(`${pattern.slice(0, pattern.search(WILDCARD))}x`));
}

/** Matches as glob(3) does for nginx: only `*`, `?` and `[...]` are special, dot files are passed over, in order. */
export function expandGlob(pattern: string, directory: string): string[] {
  const { globSync } = loadPackage<typeof Tinyglobby>("tinyglobby");
  const root = globRoot(pattern, directory);
  const rest = relative(root, resolve(directory, pattern))
    .replace(/[(){}|+@]|(?<!\[)!/g, "\\$&")
    .replaceAll("[!", "[^");
  return globSync(rest, { cwd: root, absolute: true, globstar: false, expandDirectories: false }).sort();
}
