// `npm run bench:vm -- [FILE] [--engines a,b]` times the same Lua on the product and on other Lua engines.
import { cpus } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { ENGINES, measure, type Timings } from "./engines.js";
import { report } from "./report.js";

const PRODUCT = "run-lua";
const BASELINE = "lua5.1";

function main(): void {
  const known = Object.keys(ENGINES);
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { engines: { type: "string", default: known.join() } },
  });
  if (positionals.length > 1) throw new Error("Name one workload file at most.");
  // npm runs scripts from the project's root, and leaves the user's folder in INIT_CWD.
  const file = positionals[0] ? resolve(process.env.INIT_CWD ?? "", positionals[0]) : "scripts/bench/vm/workloads.lua";
  const engines = new Set([PRODUCT, ...values.engines.split(",")]);
  const unknown = [...engines].find((engine) => !known.includes(engine));
  if (unknown !== undefined) throw new Error(`There is no engine "${unknown}"; choose from ${known.join(", ")}.`);

  const results = new Map<string, Timings>();
  for (const engine of engines) {
    console.error(`Running ${engine} ...`);
    const timings = measure(engine, file);
    if (timings === undefined) console.error(`${engine} is not installed, and is left out.`);
    else results.set(engine, timings);
  }

  const baseline = results.has(BASELINE) ? BASELINE : PRODUCT;
  const { table, disagreeing } = report(results, baseline);
  console.log(`Time over ${baseline}'s; lower is better. Node ${process.version}, ${cpus()[0]?.model}.\n\n${table}`);
  if (disagreeing.includes(PRODUCT)) throw new Error(`${PRODUCT} computed a wrong result.`);
}

try {
  main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
