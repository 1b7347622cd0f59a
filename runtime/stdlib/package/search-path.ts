import { accessSync, constants, existsSync } from "node:fs";
import { type Bytes, encodeUtf8 } from "../../vm/index.js";
import { filePath } from "../c-string.js";

/** Where LuaRocks installs for the whole system. OpenResty looks at its own modules first. */
export const SYSTEM_FOLDER = "/usr/local/share/lua/5.1/";

export const DEFAULT_PATH = `./?.lua;${SYSTEM_FOLDER}?.lua;${SYSTEM_FOLDER}?/init.lua`;
export const DEFAULT_CPATH = "./?.so;/usr/local/lib/lua/5.1/?.so;/usr/local/lib/lua/5.1/loadall.so";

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

export function searchPath(name: Bytes, path: Bytes, separator: Bytes = ".", directorySeparator: Bytes = "/"): Search {
  const stem = separator === "" ? name : name.split(separator).join(directorySeparator);
  let misses = "";
  for (const template of path.split(";")) {
    if (template === "") continue;
    const file = template.split("?").join(stem);
    if (isReadable(file)) return { file, misses };
    misses += `\n\tno file '${file}'`;
  }
  return { misses };
}
