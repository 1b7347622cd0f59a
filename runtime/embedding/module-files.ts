import type { BuiltInModule } from "../modules/declare.js";
import /* defer */ * as conversion from "./modules.js";

/** Absolute paths of JavaScript files, by the name that `require` is to know them under. */
export type ModuleFiles = Readonly<Record<string, string>>;

async function importFile(name: string, file: string): Promise<unknown> {
  try {
    const exported = await import(process.getBuiltinModule("node:url").pathToFileURL(file).href);
    return "default" in exported ? exported.default : { ...exported };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`cannot load the module "${name}" from ${file}: ${reason}`, { cause });
  }
}

/** The runtime's options that give Lua each file's default export, or else all its exports. */
export async function importModules(
  files: ModuleFiles = {},
): Promise<{ modules: BuiltInModule[]; objects?: "natural" }> {
  const imported: [string, unknown][] = [];
  for (const [name, file] of Object.entries(files)) imported.push([name, await importFile(name, file)]);
  if (imported.length === 0) return { modules: [] };
  return { modules: conversion.javaScriptModules(Object.fromEntries(imported)), objects: "natural" };
}
