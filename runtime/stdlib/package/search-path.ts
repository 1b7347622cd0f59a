import { accessSync, constants, existsSync } from "node:fs";
import { type Bytes, encodeUtf8 } from "../../vm/index.js";
import { filePath } from "../c-string.js";
import { isSystemFile, nameInLualib } from "./installation.js";

const extend = (path: Bytes | undefined, base: Bytes): Bytes => path?.split(";;").join(`;${base};`) ?? base;

/** The configured path, in which `;;` is the environment variable's, in which `;;` is the built-in one. */
export function initialPath(configured: Bytes | undefined, variable: string | undefined, builtIn: Bytes): Bytes {
  return extend(configured, extend(variable && encodeUtf8(variable), builtIn));
}

function isReadable(name: Bytes): boolean {
  const path = filePath(name);
  // Most candidates do not exist, and an exception for each is slow.
  if (!existsSync(path)) return false;
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

export interface Search {
  readonly file?: Bytes;
  /** A line for each file that was not there. */
  readonly misses: Bytes;
}

function candidates(stem: Bytes, path: Bytes): Bytes[] {
  const templates = path.split(";").filter((template) => template !== "");
  return templates.map((template) => template.split("?").join(stem));
}

export function searchPath(name: Bytes, path: Bytes, separator: Bytes = ".", directorySeparator: Bytes = "/"): Search {
  let misses = "";
  for (const file of candidates(separator === "" ? name : name.split(separator).join(directorySeparator), path)) {
    if (isReadable(file)) return { file, misses };
    misses += `\n\tno file '${file}'`;
  }
  return { misses };
}

/** Looks for a module on the path and among the bundled ones, which also answer to the names that they have in lualib. */
export function searchModule<BuiltIn>(
  name: Bytes,
  path: Bytes,
  findBuiltIn: (name: Bytes, userFile: Bytes | undefined) => BuiltIn | undefined,
): Search & { readonly builtIn?: BuiltIn } {
  const search = searchPath(name, path);
  const { file } = search;
  const userFile = file !== undefined && isSystemFile(file) ? undefined : file;
  const files = file === undefined ? candidates(name.replaceAll(".", "/"), path) : [file];
  for (const alias of new Set([name, ...files.flatMap((candidate) => nameInLualib(candidate) ?? [])])) {
    const builtIn = findBuiltIn(alias, userFile);
    if (builtIn !== undefined) return { ...search, builtIn };
  }
  return search;
}
