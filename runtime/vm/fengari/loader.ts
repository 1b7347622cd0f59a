import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { compileFunction } from "node:vm";

const require = createRequire(import.meta.url);

export interface Adaptations {
  /** Modules of ours that stand in for Fengari's, by file name. */
  readonly substitutes?: Readonly<Record<string, object>>;
  /** Each changes a module's exports as soon as it has run, before the module that asked for it reads them. */
  readonly patches?: Readonly<Record<string, (exports: never) => void>>;
}

/** Runs a CommonJS file outside Node's module cache. */
export function evaluate(path: string, module: { exports: object }, resolve: (specifier: string) => unknown): void {
  compileFunction(readFileSync(path, "utf8"), ["module", "require"], { filename: path })(module, resolve);
}

export const packageFile = (specifier: string): string => require.resolve(specifier);

/** Returns the `require` of a private copy of Fengari; an application's own copy is untouched. */
export function privateFengari({ substitutes = {}, patches = {} }: Adaptations): <Exports>(name: string) => Exports {
  const folder = dirname(packageFile("fengari"));
  const loaded = new Map<string, { exports: object }>();

  function load<Exports>(name: string): Exports {
    if (name in substitutes) return substitutes[name] as Exports;
    let module = loaded.get(name);
    if (module === undefined) {
      loaded.set(name, (module = { exports: {} }));
      evaluate(join(folder, `${name}.js`), module, (specifier) =>
        specifier.startsWith("./") ? load(basename(specifier, ".js")) : require(specifier),
      );
      patches[name]?.(module.exports as never);
    }
    return module.exports as Exports;
  }

  return load;
}
