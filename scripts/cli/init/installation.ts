import { existsSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";

const DEFINITIONS = "dist/definitions";

/** The caches from which `npx` and `pnpm dlx` run a package that is not installed. */
const CACHE_FOLDERS = ["_npx", "dlx"];

export interface Installation {
  /** A project's own dependency, a package that may be gone tomorrow, or any other, such as a global one. */
  readonly kind: "local" | "temporary" | "global";
  /** The definitions for LuaLS: relative to the handler folder if the package is local. */
  readonly definitions: string;
}

/** The package that the editor of an absolute `folder` should read. A project's own comes first, as it does for Node. */
export function installationFor(folder: string): Installation {
  for (let project = folder; ; project = dirname(project)) {
    const definitions = join(project, "node_modules", manifest.name, DEFINITIONS);
    if (existsSync(definitions))
      return { kind: "local", definitions: relative(folder, definitions).replaceAll(sep, "/") };
    if (project === dirname(project)) break;
  }
  const root = dirname(findLuaLib());
  const isTemporary = root.split(sep).some((name) => CACHE_FOLDERS.includes(name));
  return { kind: isTemporary ? "temporary" : "global", definitions: join(root, DEFINITIONS) };
}
