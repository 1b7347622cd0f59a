import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { ModuleFiles } from "../../runtime/embedding/module-files.js";
import { LEVEL_NAMES, type LogLevel } from "../../runtime/request/log.js";
import { CommandError, usageError } from "./command-error.js";
import type { CommandLine } from "./options.js";

/** The options of every command that runs Lua. */
export const RUNTIME_OPTIONS = {
  handlers: { value: "DIR", help: "a folder of handler files" },
  config: { short: "c", value: "FILE", help: "an nginx.conf" },
  prefix: { short: "p", value: "DIR", help: "where the configuration's relative paths start" },
  include: { short: "I", value: "DIR", help: "put DIR first on package.path" },
  module: { value: "NAME=FILE", help: "let Lua require the JavaScript module FILE as NAME" },
  shdict: { value: "'NAME SIZE'", help: "add a shared dictionary, such as 'cache 10m'" },
  "http-conf": { value: "TEXT", help: "add directives to the http block" },
  "http-include": { value: "FILE", help: "include FILE in the http block" },
  "main-conf": { value: "TEXT", help: "add directives to the main level" },
  "main-include": { value: "FILE", help: "include FILE at the main level" },
  ns: { value: "ADDRESS", help: "resolve names with this name server" },
  "resolve-ipv6": { help: "ask the servers of --ns for IPv6 addresses too" },
  "errlog-level": { value: "LEVEL", help: "log from LEVEL up to standard error, in place of any error_log" },
  "max-cpu": { value: "MS", help: "how long Lua may run without waiting; 0 for no limit" },
  "no-ffi": { help: "forbid calls into C through ffi" },
  profile: { value: "FILE", help: "write a .cpuprofile of the Lua to FILE, and print the hottest functions" },
  help: { short: "h", help: "print this help" },
};

export type RuntimeCommandLine = Pick<CommandLine<keyof typeof RUNTIME_OPTIONS>, "has" | "all" | "last" | "integer">;

export const maxCpuOf = (line: RuntimeCommandLine): number | undefined => line.integer("max-cpu", 0, 2 ** 31 - 1);

/** Call it before any Lua is loaded. */
export async function startProfileOf(line: RuntimeCommandLine, { handlesSignals = false } = {}): Promise<void> {
  const file = line.last("profile");
  if (file !== undefined) await (await import("./profile/index.js")).startProfile(file, handlesSignals);
}

export function logLevelOf(line: RuntimeCommandLine): LogLevel | undefined {
  const name = line.last("errlog-level");
  if (name === undefined) return undefined;
  const level = LEVEL_NAMES.findIndex((known) => known === name);
  if (level < 0) throw usageError(`--errlog-level must be one of ${LEVEL_NAMES.join(", ")}, not "${name}"`);
  return level;
}

export function moduleFilesOf(line: RuntimeCommandLine): ModuleFiles {
  const files = new Map<string, string>();
  for (const value of line.all("module")) {
    const [, name, file] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
    if (name === undefined) throw usageError(`--module must be NAME=FILE, such as db=./db.mjs, not "${value}"`);
    if (files.has(name)) throw usageError(`--module names "${name}" twice`);
    if (!statSync(file, { throwIfNoEntry: false })?.isFile())
      throw new CommandError(`--module ${name}: ${file} is not a file`);
    files.set(name, resolve(file));
  }
  return Object.fromEntries(files);
}

/** What the `-I` options put before the rest of `package.path`. */
export const includePathOf = (line: Pick<CommandLine<"include">, "all">): string =>
  line
    .all("include")
    .map((folder) => `${folder}/?.lua;${folder}/?/init.lua;`)
    .join("");
