import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { RequestError, type StartOptions } from "../messages.js";

const STRINGS = { type: "array", items: { type: "string" } } as const;

/** As JSON Schema, which VS Code's extension shows as completion. */
export const LAUNCH_PROPERTIES = {
  program: { type: "string", description: "The script to run." },
  args: { ...STRINGS, description: "The script's arguments. With no program: serve or test, and its arguments." },
  runtimeArgs: { ...STRINGS, description: "The options of run-lua that come before the script, such as -I lib." },
  cwd: { type: "string", description: "The working folder." },
  env: { type: "object", description: "Environment variables to set, or with null to remove." },
  stopOnEntry: { type: "boolean", description: "Stop at the first line." },
} as const;

/** What editors put in a configuration for their own use. */
const EDITORS_OWN = new RegExp(
  "^(_.*|type|request|name|noDebug|debugServer|preLaunchTask|postDebugTask|presentation|internalConsoleOptions|" +
    "serverReadyAction|suppressMultipleSessionWarning|linux|osx|windows)$",
);

interface Configuration {
  readonly program?: string;
  readonly args?: string[];
  readonly runtimeArgs?: string[];
  readonly cwd?: string;
  readonly env?: Record<string, string | null>;
  readonly stopOnEntry?: boolean;
  readonly noDebug?: boolean;
}

export interface Launch extends StartOptions {
  /** The arguments of `run-lua`. */
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

const isString = (value: unknown): boolean => typeof value === "string" && !value.includes("\0");

const TYPES = {
  string: { name: "a string", fits: isString },
  boolean: { name: "true or false", fits: (value: unknown) => typeof value === "boolean" },
  array: { name: "a list of strings", fits: (value: unknown) => Array.isArray(value) && value.every(isString) },
  object: {
    name: "an object whose values are strings or null",
    fits: (value: unknown) =>
      typeof value === "object" &&
      !Array.isArray(value) &&
      Object.values(value!).every((v) => v === null || isString(v)),
  },
};

const launchError = (problem: string): RequestError => new RequestError(`cannot launch: ${problem}`);

function checkTypes(given: Record<string, unknown>): Configuration {
  const configuration: Record<string, unknown> = { noDebug: given.noDebug === true };
  for (const [key, { type }] of Object.entries(LAUNCH_PROPERTIES)) {
    const value = given[key] ?? undefined;
    // Lua has one empty table, which Neovim sends as a list.
    if (value === undefined || (type === "object" && JSON.stringify(value) === "[]")) continue;
    if (!TYPES[type].fits(value))
      throw launchError(`"${key}" must be ${TYPES[type].name}, not ${JSON.stringify(value)}`);
    configuration[key] = value;
  }
  return configuration;
}

function scriptArgs({ program, args = [], runtimeArgs = [] }: Configuration, cwd: string): string[] {
  const file = resolve(cwd, program!);
  if (!existsSync(file) || !statSync(file).isFile()) throw launchError(`the program ${file} is not a file`);
  return [...runtimeArgs, file, ...args];
}

function commandArgs({ args = [], runtimeArgs = [] }: Configuration): string[] {
  const [command, ...rest] = args;
  if (command !== "serve" && command !== "test") {
    throw launchError('give "program" for a script, or "args" that begin with "serve" or "test"');
  }
  // Lua is much slower under the debugger, so only a limit that the user gives applies. The last one counts.
  return [command, "--max-cpu", "0", ...runtimeArgs, ...rest];
}

/** Checks the arguments of a `launch` request. It throws a RequestError. */
export function readLaunch(given: Record<string, unknown>): Launch {
  const configuration = checkTypes(given);
  const { program, stopOnEntry = false, noDebug = false } = configuration;
  const cwd = resolve(configuration.cwd ?? "");
  if (!existsSync(cwd) || !statSync(cwd).isDirectory()) throw launchError(`the cwd ${cwd} is not a folder`);
  const args = program === undefined ? commandArgs(configuration) : scriptArgs(configuration, cwd);
  const variables = Object.entries({ ...process.env, ...configuration.env });
  const env = Object.fromEntries(variables.map(([name, value]) => [name, value ?? undefined]));
  return { args, cwd, env, stopOnEntry, noDebug };
}

export const unknownKeys = (given: object): string[] =>
  Object.keys(given).filter((key) => !Object.hasOwn(LAUNCH_PROPERTIES, key) && !EDITORS_OWN.test(key));
