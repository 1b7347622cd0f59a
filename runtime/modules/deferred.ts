import type { BuiltInModule } from "./declare.js";

/** Stands for the modules of a deferred import. Their names alone do not load it. */
export function deferredModules(names: readonly string[], modules: () => readonly BuiltInModule[]): BuiltInModule[] {
  const find = (name: string) => modules().find((module) => module.name === name)!;
  return names.map(
    (name) =>
      new Proxy({} as BuiltInModule, { get: (_, key) => (key === "name" ? name : Reflect.get(find(name), key)) }),
  );
}
