import { readdirSync, realpathSync, statSync } from "node:fs";
import { isAbsolute, join, relative } from "node:path";

/** Where npm, LuaRocks and opm put other people's code. */
export const DEPENDENCY_FOLDERS = ["node_modules", "lua_modules", "resty_modules"];

/** The files under a folder, in order, but for hidden ones and installed dependencies. */
export function filesUnder(folder: string, ancestors: readonly string[] = []): string[] {
  const identity = realpathSync(folder);
  if (ancestors.includes(identity)) return [];
  return readdirSync(folder)
    .filter((name) => !name.startsWith(".") && !DEPENDENCY_FOLDERS.includes(name))
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      const entry = statSync(path, { throwIfNoEntry: false });
      if (entry?.isDirectory()) return filesUnder(path, [...ancestors, identity]);
      return entry?.isFile() ? [path] : [];
    });
}

export const luaFilesUnder = (folder: string): string[] => filesUnder(folder).filter((file) => file.endsWith(".lua"));

/** A path as messages show it: relative if it is inside the working folder. */
export function shownPath(path: string): string {
  const inside = isAbsolute(path) ? relative("", path) : path;
  return inside.startsWith("../") ? path : inside;
}
