import { spawnSync } from "node:child_process";

/** Each runs the file named by its first argument, in a process of its own. */
const STOCK_FENGARI = `
  const { lua, lauxlib, lualib, to_luastring } = require("fengari");
  const state = lauxlib.luaL_newstate();
  lualib.luaL_openlibs(state);
  if (lauxlib.luaL_dofile(state, to_luastring(process.argv[1]))) throw new Error(lua.lua_tojsstring(state, -1));`;

const WASMOON = `
  new (require("wasmoon").LuaFactory)()
    .createEngine()
    .then((engine) => engine.doStringSync(require("node:fs").readFileSync(process.argv[1], "utf8")));`;

export const ENGINES: Readonly<Record<string, readonly [program: string, ...args: string[]]>> = {
  "run-lua": [process.execPath, "dist/run-lua.js"],
  "lua5.1": ["lua5.1"],
  luajit: ["luajit"],
  wasmoon: [process.execPath, "-e", WASMOON],
  fengari: [process.execPath, "-e", STOCK_FENGARI],
};

export interface Timing {
  readonly milliseconds: number;
  readonly checksum: string;
}

/** By workload. */
export type Timings = ReadonlyMap<string, Timing>;

/** Reads the lines `name milliseconds checksum`. */
export function parseTimings(output: string): Timings {
  const lines = output.matchAll(/^(\S+) (\d+(?:\.\d+)?) (\S+)$/gm);
  return new Map([...lines].map(([, name, time, checksum]) => [name, { milliseconds: Number(time), checksum }]));
}

/** Undefined when the engine is not installed. */
export function measure(engine: string, file: string): Timings | undefined {
  const [program, ...args] = ENGINES[engine];
  const { error, status, stdout, stderr } = spawnSync(program, [...args, file], { encoding: "utf8" });
  if ((error as NodeJS.ErrnoException | undefined)?.code === "ENOENT") return undefined;
  if (status !== 0) throw new Error(`${engine} failed: ${error?.message ?? stderr.slice(-2000)}`);
  const timings = parseTimings(stdout);
  if (timings.size === 0) throw new Error(`${file} printed no line of the form "name milliseconds checksum"`);
  return timings;
}
