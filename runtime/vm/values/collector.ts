let checkpoint: (() => void) | undefined;
let collect: ((options?: { type: "minor" }) => void) | undefined;
const releasers: (() => void)[] = [];

/** Registers how to empty a cache that holds Lua's strings. */
export function onRelease(release: () => void): void {
  releasers.push(release);
}

export function releaseCaches(): void {
  // JavaScript keeps the subject of the latest match, for `RegExp.input`.
  /^/.test("");
  for (const release of releasers) release();
}

/**
 * JavaScript keeps a WeakRef's target alive until the current job ends, and a Lua script may be one long job.
 * Draining the microtask queue of an empty context counts as such an end, and runs nobody's callbacks.
 */
export function releaseWeakTargets(): void {
  if (checkpoint === undefined) {
    const { createContext, Script } = process.getBuiltinModule("node:vm");
    const context = createContext({}, { microtaskMode: "afterEvaluate" });
    const script = new Script("");
    checkpoint = () => script.runInContext(context);
  }
  checkpoint();
}

function collector(): NonNullable<typeof collect> {
  if (collect === undefined) {
    const { setFlagsFromString } = process.getBuiltinModule("node:v8");
    const { runInNewContext } = process.getBuiltinModule("node:vm");
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
  }
  return collect;
}

/** A full collection of the JavaScript heap, now. It takes milliseconds. */
export function collectHeap(): void {
  releaseWeakTargets();
  collector()();
}

/** Collects only what was made since the last collection or two, which is far quicker. */
export function collectYoungHeap(): void {
  collector()({ type: "minor" });
}
