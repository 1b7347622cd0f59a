const MEGABYTE = 2 ** 20;

/** The last value that Node was given for one of V8's options, which may be written with underscores. */
function v8Option(name: string): number | undefined {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ").replaceAll("_", "-");
  const value = [...options.matchAll(new RegExp(`--${name}[= ](\\d+)`, "g"))].at(-1)?.[1];
  return Number(value) || undefined;
}

/** Three semi-spaces, whose size V8 rounds up to a power of two. 0 where Node does not tell. */
function youngGenerationLimit(): number {
  const { maxYoungGenerationSizeMb = 0 } = process.getBuiltinModule("node:worker_threads").resourceLimits;
  const semiSpace = v8Option("max-semi-space-size") ?? maxYoungGenerationSizeMb / 3;
  return 3 * 2 ** Math.ceil(Math.log2(semiSpace)) * MEGABYTE;
}

/**
 * How many bytes the values that stay alive may fill. V8 reports only the sum with its young generation, which is a
 * small share unless an option or a worker's limits set the size of one of them.
 */
export function oldGenerationLimit(): number {
  const whole = process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit;
  const percentage = v8Option("max-old-space-size-percentage");
  if (percentage) {
    const memory = Math.min(process.constrainedMemory() || Infinity, process.getBuiltinModule("node:os").totalmem());
    return Math.min(whole, (memory * percentage) / 100);
  }
  const old = (v8Option("max-old-space-size") ?? Infinity) * MEGABYTE;
  const young = youngGenerationLimit();
  return Math.min(old, young < whole ? whole - young : whole);
}
