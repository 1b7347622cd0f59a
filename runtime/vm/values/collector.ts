import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

let checkpoint: (() => void) | undefined;
let collect: (() => void) | undefined;

/**
 * JavaScript keeps a WeakRef's target alive until the current job ends, and a Lua script may be one long job.
 * Draining the microtask queue of an empty context counts as such an end, and runs nobody's callbacks.
 */
export function releaseWeakTargets(): void {
  if (checkpoint === undefined) {
    const { createContext, Script } = require("node:vm") as typeof import("node:vm");
    const context = createContext({}, { microtaskMode: "afterEvaluate" });
    const script = new Script("");
    checkpoint = () => script.runInContext(context);
  }
  checkpoint();
}

/** A full collection of the JavaScript heap, now. It takes milliseconds. */
export function collectHeap(): void {
  if (collect === undefined) {
    const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
    const { runInNewContext } = require("node:vm") as typeof import("node:vm");
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
  }
  releaseWeakTargets();
  collect();
}
