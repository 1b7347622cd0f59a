#!/usr/bin/env node
import { readLuaFile } from "../../runtime/stdlib/index.js";
import { LuaError, parse } from "../../runtime/vm/index.js";
import { CommandError } from "./command-error.js";
import { run as runScript } from "./script/index.js";

/** Resolves to the exit status. */
type Command = (args: string[]) => Promise<number>;

/** Each is loaded only when it is asked for, so that a script starts fast. */
const COMMANDS = new Map<string, () => Promise<{ run: Command }>>([
  ["serve", () => import("./serve.js")],
  ["test", () => import("./test/index.js")],
  ["init", () => import("./init/index.js")],
  ["check", () => import("./check/index.js")],
  ["debug", () => import("./debug/index.js")],
]);

/** Users' scripts may have had these names before they were commands, and still run. */
const YIELDS_TO_A_SCRIPT = ["init", "debug"];

function isLuaFile(name: string): boolean {
  try {
    parse(readLuaFile(name), name);
    return true;
  } catch (error) {
    if (error instanceof LuaError) return false;
    throw error;
  }
}

async function main(args: string[]): Promise<number> {
  // This is how `run-lua debug` starts the program that it debugs.
  if (args[0] === "--debuggee") {
    (await import("./debug/index.js")).becomeDebuggee();
    return main(args.slice(1));
  }
  const isScript = YIELDS_TO_A_SCRIPT.includes(args[0]) && isLuaFile(args[0]);
  const load = isScript ? undefined : COMMANDS.get(args[0]);
  try {
    return await (load ? (await load()).run(args.slice(1)) : runScript(args));
  } catch (error) {
    // Anything else is our own fault, and keeps its JavaScript stack.
    if (!(error instanceof CommandError)) throw error;
    console.error(`run-lua: ${error.message}`);
    return error.status;
  }
}

// Deferred chunks are loaded by `require`. Node 22 before 22.12 cannot do that, and gets them all now.
if (!process.features.require_module) await import("../../runtime/index.js");

process.exit(await main(process.argv.slice(2)));
