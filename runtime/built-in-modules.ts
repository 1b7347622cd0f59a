import /* defer */ * as js from "./embedding/js-module.js";
import type { Runtime } from "./request/runtime.js";
import { readLuaFile } from "./stdlib/index.js";
import { type Bytes, type LuaFunction, nativeFunction } from "./vm/index.js";
import { bundledModules } from "./modules/bundled.js";
import type { BuiltInModule } from "./modules/declare.js";
import { deferredModules } from "./modules/deferred.js";
import { networkModules } from "./modules/network.js";
import { ngxModules } from "./modules/ngx-modules.js";

export const BUILT_IN_MODULES: readonly BuiltInModule[] = [
  ...ngxModules,
  ...networkModules,
  ...bundledModules,
  ...deferredModules(["js"], () => [js.jsModule]),
];

// A copy that asks with `pcall(require, "ffi")` has a plain-Lua path, and does not match.
const REQUIRES_FFI = /^(?:(?!--).)*\brequire\s*\(?\s*["']ffi["']/m;

/** The loader of a built-in module, unless the user's own file is to be loaded. */
export function findBuiltIn(
  runtime: Runtime,
  name: Bytes,
  userFile: Bytes | undefined,
  extraModules: readonly BuiltInModule[] = [],
): LuaFunction | undefined {
  const isNamed = (module: BuiltInModule) => module.name === name;
  const module = extraModules.find(isNamed) ?? BUILT_IN_MODULES.find(isNamed);
  if (module === undefined) return undefined;
  const isOurs =
    userFile === undefined || module.alwaysOurs || (module.replacesFfiCopy && REQUIRES_FFI.test(readLuaFile(userFile)));
  return isOurs ? nativeFunction(() => module.load(runtime)) : undefined;
}
