import { decodeUtf8, Vm } from "../../../runtime/vm/index.js";
import { fromPrefix } from "../../core/files.js";
import type { Site } from "../../core/site/site.js";
import { CodeCache, LoadFailure } from "./code-cache.js";
import type { LuaConf } from "./directives.js";

/** The site's handlers that do not compile: a message for each, by its path or its source. Nothing is run. */
export function luaSyntaxErrors(site: Site): Map<string, string> {
  const cache = new CodeCache(new Vm());
  const errors = new Map<string, string>();
  for (const code of (site.settings as LuaConf).lua_code) {
    const key = code.kind === "inline" ? code.source : code.path;
    if (typeof key !== "string") continue;
    const loaded = cache.load(code, code.kind === "file" ? fromPrefix(site.prefix, key) : "");
    // A file that is missing or unreadable has another status, and is no mistake in nginx either.
    if (loaded instanceof LoadFailure && loaded.status === 500) errors.set(key, decodeUtf8(loaded.message));
  }
  return errors;
}
