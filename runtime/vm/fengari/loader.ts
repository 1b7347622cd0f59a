import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { compileFunction } from "node:vm";
import { packedSource, resolveFile } from "../../packages.js";
import { INLINED_SOURCES } from "./inlined-sources.js";

export interface Adaptations {
  /** Modules of ours that stand in for Fengari's, by file name. */
  readonly substitutes?: Readonly<Record<string, object>>;
  /** Each changes a module's exports as soon as it has run, before the module that asked for it reads them. */
  readonly patches?: Readonly<Record<string, (exports: never) => void>>;
}

const folders = new Map<string, string>();

/** Asked once for each package: resolving each of Fengari's files would add to the start-up. */
function sourceFolder(name: string): string {
  if (!folders.has(name)) folders.set(name, dirname(resolveFile(name)));
  return folders.get(name)!;
}

/** Runs a CommonJS file of a package's `src` folder, outside Node's module cache. */
export function evaluate(
  name: string,
  file: string,
  module: { exports: object },
  resolve: (specifier: string) => unknown,
): void {
  const path = `${name}/src/${file}`;
  const text = INLINED_SOURCES[path] ?? packedSource(path);
  const filename = text === undefined ? join(sourceFolder(name), file) : path;
  const source = text ?? readFileSync(filename, "utf8");
  compileFunction(source, ["module", "require"], { filename })(module, resolve);
}

/** Returns the `require` of a private copy of Fengari; an application's own copy is untouched. */
export function privateFengari({ substitutes = {}, patches = {} }: Adaptations): <Exports>(name: string) => Exports {
  const loaded = new Map<string, { exports: object }>();

  function load<Exports>(name: string): Exports {
    if (name in substitutes) return substitutes[name] as Exports;
    let module = loaded.get(name);
    if (module === undefined) {
      loaded.set(name, (module = { exports: {} }));
      evaluate("fengari", `${name}.js`, module, (specifier) =>
        specifier.startsWith("./") ? load(basename(specifier, ".js")) : process.getBuiltinModule(specifier),
      );
      patches[name]?.(module.exports as never);
    }
    return module.exports as Exports;
  }

  return load;
}
