// A run in a process of its own. It has fresh state, and can be given other standard streams: Node cannot replace its
// own, and commands, C functions and JavaScript modules write to them without passing through Lua's `print`.

import { resolve } from "node:path";
import type { Readable } from "node:stream";
import { writeAll } from "../../../runtime/stdlib/io/descriptor.js";
import { decodeUtf8, encodeUtf8, type Vm } from "../../../runtime/vm/index.js";

const MARK = "RUN_LUA_TEST_CHILD";
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The parent's standard output. */
export const REPORT_DESCRIPTOR = 3;
/** Takes the paths of the files that are loaded, each with a NUL after it. */
const LOADS_DESCRIPTOR = 4;

interface ChildOptions {
  /** All else that is written to standard output goes to standard error. */
  readonly isolatesReport: boolean;
  /** Hears of each file that the child passes to `tellLoads`. */
  readonly onLoad?: (file: string) => void;
}

export interface Child {
  /** Resolves to the exit status. */
  readonly ended: Promise<number>;
  kill(): void;
}

/** Runs `run-lua test` with the arguments. A signal that ends this process ends the child too. */
export function startChild(args: readonly string[], { isolatesReport, onLoad }: ChildOptions): Child {
  const { spawn } = process.getBuiltinModule("node:child_process");
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1], "test", ...args], {
    stdio: [0, isolatesReport ? 2 : 1, 2, 1, onLoad ? "pipe" : "ignore"],
    env: { ...process.env, [MARK]: "1" },
  });
  let rest = "";
  (child.stdio[LOADS_DESCRIPTOR] as Readable | null)?.setEncoding("utf8").on("data", (chunk: string) => {
    const files = (rest + chunk).split("\0");
    rest = files.pop()!;
    for (const file of files) onLoad!(file);
  });

  function passOn(signal: NodeJS.Signals): void {
    child.kill(signal);
    child.on("close", () => process.kill(process.pid, signal));
  }
  for (const signal of SIGNALS) process.on(signal, passOn);
  const ended = new Promise<number>((done, fail) => {
    child.on("error", fail).on("close", (status, killer) => {
      for (const signal of SIGNALS) process.off(signal, passOn);
      done(status ?? 128 + process.getBuiltinModule("node:os").constants.signals[killer!]);
    });
  });
  return { ended, kill: () => void child.kill("SIGKILL") };
}

/** Whether `startChild` started this process. It answers once, so that the specs' own commands inherit no mark. */
export function takeChildMark(): boolean {
  const isChild = MARK in process.env;
  delete process.env[MARK];
  return isChild;
}

/** In a child, tells the parent of every file of Lua that is loaded from now on. */
export function tellLoads(vm: Vm): void {
  const { onLoad } = vm;
  vm.onLoad = (chunk) => {
    onLoad?.(chunk);
    if (chunk.source[0] !== "@") return;
    writeAll(LOADS_DESCRIPTOR, `${encodeUtf8(resolve(decodeUtf8(chunk.source.slice(1))))}\0`);
  };
}
