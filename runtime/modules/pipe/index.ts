// `ngx.pipe`: child processes that never block the worker.

import { stringOf } from "../../ngx/arguments.js";
import { entryTable, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { optionOf } from "../../ngx/socket/connect-arguments.js";
import { perRuntime } from "../../request/per-runtime.js";
import { COMMAND_FUEL, SHELL } from "../../stdlib/os/shell.js";
import { type Bytes, checkTable, isTruthy, luaError, LuaTable, type LuaValue } from "../../vm/index.js";
import { tick, toNumber, typeName, Userdata } from "../../vm/index.js";
import { type BuiltInModule, coreModule } from "../declare.js";
import { Child } from "./child.js";
import { processMethods, readTimeouts, setTimeouts, TIMEOUTS } from "./methods.js";

const DEFAULT_BUFFER_SIZE = 4096;

/** Kills the children that Lua has dropped, which a long-running timer would otherwise pile up. */
const dropped = new FinalizationRegistry<WeakRef<Child>>((child) => child.deref()?.releaseIfUnattended());

const metatableOf = perRuntime((runtime) => LuaTable.fromRecord({ __index: entryTable(runtime, processMethods) }));

/** What `ipairs` visits. */
function itemsOf(table: LuaTable): LuaValue[] {
  const items: LuaValue[] = [];
  for (let item = table.get(1); item !== undefined; item = table.get(items.length + 1)) items.push(item);
  return items;
}

function readArguments(command: LuaValue): Bytes[] {
  if (typeof command === "string") return [SHELL, "-c", command];
  if (!(command instanceof LuaTable)) throw luaError(`bad args arg: table expected, got ${typeName(command)}`);
  const args = itemsOf(command).map(stringOf);
  if (args.length === 0) throw luaError("bad args arg: non-empty table expected");
  return args;
}

function readEnviron(value: LuaValue): Bytes[] {
  if (!isTruthy(value)) return [];
  if (!(value instanceof LuaTable)) throw luaError(`bad environ option: table expected, got ${typeName(value)}`);
  return itemsOf(value).map((entry, at) => {
    const place = `bad value at index ${at + 1} of environ option`;
    if (typeof entry !== "string") throw luaError(`${place}: string expected, got ${typeName(entry)}`);
    if (!entry.includes("=", 1)) throw luaError(`${place}: 'name=[value]' format expected, got '${entry}'`);
    return entry;
  });
}

function readBufferSize(value: LuaValue): number {
  const size = isTruthy(value) ? (toNumber(value) ?? 0) : DEFAULT_BUFFER_SIZE;
  if (!(size >= 1)) throw luaError("bad buffer_size option");
  return Math.trunc(size);
}

const spawn = ngxFunction(
  {
    path: "pipe.spawn",
    syntax: "proc, err = pipe.spawn(command, options?)",
    summary: "Starts a program, given as an array of its arguments or as a line for the shell.",
  },
  (runtime, command, given) => {
    const { request } = runtime;
    if (request.phase === "init") throw luaError("API disabled in the current context");
    const args = readArguments(command);
    const options = isTruthy(given) ? checkTable(given, 2) : new LuaTable();
    const option = (name: Bytes) => optionOf(options, name);
    const bufferSize = readBufferSize(option("buffer_size"));
    const program = { args, environ: readEnviron(option("environ")), mergesStderr: isTruthy(option("merge_stderr")) };
    const timeouts = readTimeouts(TIMEOUTS.map(option));
    tick(COMMAND_FUEL);
    const child = Child.spawn(request, program, bufferSize);
    if (typeof child === "string") return failure(child);
    setTimeouts(child, timeouts);
    const proc = new Userdata(child, metatableOf(runtime));
    dropped.register(proc, new WeakRef(child));
    return proc;
  },
);

export const pipeModule: BuiltInModule = {
  ...coreModule("ngx.pipe", "Child processes that never block the worker.", [spawn]),
  entries: [spawn, ...processMethods],
};
