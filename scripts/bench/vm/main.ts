// `npm run bench:vm -- [FILE] [--engines a,b] [--rounds N]` times the same Lua on the product and on other Lua engines,
// and then, unless FILE or engines are given, what embedding costs. `--embedding` measures that alone.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { MACHINE, roundsOf } from "../command.js";
import { compareEmbedding } from "./embedding.js";
import { ENGINES, measure, type Timings } from "./engines.js";
import { report, type Round } from "./report.js";

const PRODUCT = "run-lua";
const BASELINE = "lua5.1";

function compareWorkloads(positionals: readonly string[], chosen: string | undefined, roundCount: number): void {
  const known = Object.keys(ENGINES);
  if (positionals.length > 1) throw new Error("Name one workload file at most.");
  // npm runs scripts from the project's root, and leaves the user's folder in INIT_CWD.
  const file = positionals[0] ? resolve(process.env.INIT_CWD ?? "", positionals[0]) : "scripts/bench/vm/workloads.lua";
  const engines = new Set([PRODUCT, ...(chosen?.split(",") ?? known)]);
  const unknown = [...engines].find((engine) => !known.includes(engine));
  if (unknown !== undefined) throw new Error(`There is no engine "${unknown}"; choose from ${known.join(", ")}.`);

  // The engines take turns, so that a busy minute slows them all alike.
  const rounds: Round[] = [];
  while (rounds.length < roundCount) {
    console.error(`Round ${rounds.length + 1} ...`);
    const round = new Map<string, Timings>();
    for (const engine of engines) {
      const timings = measure(engine, file);
      if (timings !== undefined) round.set(engine, timings);
      else {
        console.error(`${engine} is not installed, and is left out.`);
        engines.delete(engine);
      }
    }
    rounds.push(round);
  }

  const baseline = engines.has(BASELINE) ? BASELINE : PRODUCT;
  const { table, disagreeing } = report(rounds, baseline);
  console.log(`Time over ${baseline}'s, the median of ${roundCount} rounds; lower is better. ${MACHINE}.\n\n${table}`);
  if (disagreeing.includes(PRODUCT)) throw new Error(`${PRODUCT} computed a wrong result.`);
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { engines: { type: "string" }, embedding: { type: "boolean" }, rounds: { type: "string", default: "9" } },
  });
  const rounds = roundsOf(values.rounds);
  const namesWorkloads = positionals.length > 0 || values.engines !== undefined;
  if (namesWorkloads || !values.embedding) compareWorkloads(positionals, values.engines, rounds);
  if (namesWorkloads && !values.embedding) return;
  const table = await compareEmbedding(rounds);
  console.log(`\nMicroseconds of processor time, the median of ${rounds} rounds. ${MACHINE}.\n\n${table}`);
}

try {
  await main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
