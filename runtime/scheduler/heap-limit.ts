const MEGABYTE = 2 ** 20;

/** The last value that Node was given for one of V8's options, which may be written with underscores. */
function v8Option(name: string): number | undefined {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ").replaceAll("_", "-");
  const value = [...options.matchAll(new RegExp(`--${name}[= ](\\d+)`, "g"))].at(-1)?.[1];
  return Number(value) || undefined;
}

/**
 * How many bytes the values that stay alive may fill. V8 reports only the sum with its young generation, which is a
 * small share unless an option has set the size of one of them.
 */
export function oldGenerationLimit(): number {
  const whole = process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit;
  const percentage = v8Option("max-old-space-size-percentage");
  if (percentage) {
    const memory = Math.min(process.constrainedMemory() || Infinity, process.getBuiltinModule("node:os").totalmem());
    return Math.min(whole, (memory * percentage) / 100);
  }
  const old = (v8Option("max-old-space-size") ?? Infinity) * MEGABYTE;
  const young = 3 * (v8Option("max-semi-space-size") ?? 0) * MEGABYTE;
  return Math.min(old, young < whole ? whole - young : whole);
}
