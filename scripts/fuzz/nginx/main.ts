// `npm run fuzz:nginx -- [--seed N] [--count N] [--jobs N] [--no-shrink] [--print]` compares the product with nginx.
import { parseArgs } from "node:util";
import { wholeNumber } from "../options.js";
import { type Difference, exemptionOf } from "./compare.js";
import { generateScenario } from "./generator/index.js";
import { Pair } from "./pair.js";
import { formatDifference } from "./report.js";
import { formatConfig, requestBytes } from "./scenario.js";
import { shrink } from "./shrink.js";

class Tally {
  private readonly counts = new Map<string, number>();

  add(name: string): void {
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }

  toString(): string {
    const largestFirst = [...this.counts].sort(([, one], [, other]) => other - one);
    return largestFirst.map(([name, count]) => `${name}: ${count}`).join(", ") || "none";
  }
}

const statuses = new Tally();
const skipped = new Tally();
const documented = new Tally();

/** The smallest scenario that differs in the same part. */
async function shrinkDifference(pair: Pair, difference: Difference): Promise<Difference> {
  let smallest = difference;
  await shrink(difference.scenario, async (scenario) => {
    const [found] = (await pair.play(scenario)).differences;
    if (found?.part !== difference.part || exemptionOf(found, false)) return false;
    smallest = found;
    return true;
  });
  return smallest;
}

/** The first difference of a seed that is not documented. */
async function check(pair: Pair, seed: number, shouldShrink: boolean): Promise<Difference | undefined> {
  const result = await pair.play(generateScenario(seed));
  if (result.refusal !== undefined) throw new Error(`Both servers refuse seed ${seed}: ${result.refusal}`);
  for (const status of result.statuses) (status === "crash" || status === "hang" ? skipped : statuses).add(status);
  for (let difference of result.differences) {
    if (shouldShrink && !exemptionOf(difference, false)) difference = await shrinkDifference(pair, difference);
    const exemption = exemptionOf(difference, shouldShrink);
    if (!exemption) return difference;
    documented.add(exemption);
  }
  return undefined;
}

/** Returns how many configurations differ. */
async function fuzz(firstSeed: number, count: number, jobs: number, shouldShrink: boolean): Promise<number> {
  const pairs = Array.from({ length: Math.min(jobs, count) }, () => new Pair());
  process.on("exit", () => pairs.forEach((pair) => pair.close()));
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(2));
  let next = firstSeed;
  let differing = 0;
  const work = async (pair: Pair): Promise<void> => {
    while (next < firstSeed + count) {
      const seed = next++;
      const difference = await check(pair, seed, shouldShrink);
      if (!difference) continue;
      differing++;
      const name = `seed ${seed} differs in ${difference.part}`;
      console.log(shouldShrink ? `${formatDifference(name, difference)}\n` : name);
    }
  };
  await Promise.all(pairs.map(work));
  console.log(`nginx's statuses: ${statuses}`);
  console.log(`Requests skipped because nginx failed: ${skipped}`);
  console.log(`Documented differences: ${documented}`);
  console.log(`${differing} of ${count} configurations differ`);
  return differing;
}

async function main(): Promise<number> {
  const { values } = parseArgs({
    options: {
      seed: { type: "string", default: "1" },
      count: { type: "string", default: "1000" },
      jobs: { type: "string", default: "3" },
      "no-shrink": { type: "boolean" },
      print: { type: "boolean" },
    },
  });
  const seed = wholeNumber(values.seed, "seed", 0);
  if (values.print) {
    const scenario = generateScenario(seed);
    console.log([formatConfig(scenario), ...scenario.requests.map(requestBytes)].join("\n"));
    return 0;
  }
  const [count, jobs] = [wholeNumber(values.count, "count", 1), wholeNumber(values.jobs, "jobs", 1)];
  return (await fuzz(seed, count, jobs, !values["no-shrink"])) > 0 ? 1 : 0;
}

const status = await main().catch((error: Error) => {
  console.error(error.message);
  return 2;
});
// Exiting ends the servers, so it waits only for the report to be written.
process.stdout.write("", () => process.exit(status));
