// `npm run bench:vm -- [FILE] [--engines a,b]` times the same Lua on the product and on other Lua engines, and then,
// unless either is given, what embedding costs. `--embedding [--rounds N]` measures that alone.
import { cpus } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { compareEmbedding } from "./embedding.js";
import { ENGINES, measure, type Timings } from "./engines.js";
import { report } from "./report.js";

const PRODUCT = "run-lua";
const BASELINE = "lua5.1";

const MACHINE = `Node ${process.version}, ${cpus()[0]?.model}`;

function compareWorkloads(positionals: readonly string[], chosen: string | undefined): void {
  const known = Object.keys(ENGINES);
  if (positionals.length > 1) throw new Error("Name one workload file at most.");
  // npm runs scripts from the project's root, and leaves the user's folder in INIT_CWD.
  const file = positionals[0] ? resolve(process.env.INIT_CWD ?? "", positionals[0]) : "scripts/bench/vm/workloads.lua";
  const engines = new Set([PRODUCT, ...(chosen?.split(",") ?? known)]);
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
  console.log(`Time over ${baseline}'s; lower is better. ${MACHINE}.\n\n${table}`);
  if (disagreeing.includes(PRODUCT)) throw new Error(`${PRODUCT} computed a wrong result.`);
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { engines: { type: "string" }, embedding: { type: "boolean" }, rounds: { type: "string", default: "9" } },
  });
  if (!/^[1-9]\d*$/.test(values.rounds)) throw new Error(`--rounds must be a positive number, not "${values.rounds}".`);
  const namesWorkloads = positionals.length > 0 || values.engines !== undefined;
  if (namesWorkloads || !values.embedding) compareWorkloads(positionals, values.engines);
  if (namesWorkloads && !values.embedding) return;
  const table = await compareEmbedding(Number(values.rounds));
  console.log(`\nMicroseconds of processor time, the median of ${values.rounds} rounds. ${MACHINE}.\n\n${table}`);
}

try {
  await main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
