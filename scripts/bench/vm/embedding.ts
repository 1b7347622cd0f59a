import { Lua, type LuaOptions } from "../../../runtime/index.js";
import { collectHeap } from "../../../runtime/vm/index.js";
import { EMBEDDERS, type Job, type JobName } from "./embedders.js";
import { markdownTable, median } from "./report.js";

const TIMES: Record<JobName, number> = {
  "call Lua": 50_000,
  "call Lua and await": 50_000,
  "call JavaScript": 100_000,
  "pass 100 rows": 200,
  "make a world": 200,
};
const WARM_UP_ROUNDS = 2;
const WORLDS_WEIGHED = 500;

async function measure(job: Job, times: number): Promise<{ microseconds: number; checksum: number }> {
  const before = process.cpuUsage();
  const checksum = await job(times);
  const { user, system } = process.cpuUsage(before);
  return { microseconds: (user + system) / times, checksum };
}

function kilobytesOf(options: LuaOptions): string {
  const heapInUse = () => (collectHeap(), process.memoryUsage().heapUsed);
  const before = heapInUse();
  const worlds = Array.from({ length: WORLDS_WEIGHED }, () => new Lua(options));
  return ((heapInUse() - before) / worlds.length / 1024).toFixed(0);
}

/** The engines take turns at each job. It throws if two of them compute different results. */
export async function compareEmbedding(rounds: number): Promise<string> {
  const engines = [];
  for (const [name, open] of Object.entries(EMBEDDERS)) engines.push({ name, jobs: await open(), column: [name] });
  for (const [job, times] of Object.entries(TIMES) as [JobName, number][]) {
    const samples = engines.map((): number[] => []);
    let expected: number | undefined;
    for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
      for (const [index, { name, jobs }] of engines.entries()) {
        const { microseconds, checksum } = await measure(jobs[job], times);
        if (checksum !== (expected ??= checksum)) throw new Error(`${job}: ${name} gave ${checksum}, not ${expected}`);
        if (round >= 0) samples[index].push(microseconds);
      }
    }
    engines.forEach(({ column }, index) => column.push(`${Number(median(samples[index]).toPrecision(3))}`));
  }
  const table = markdownTable([["Job", ...Object.keys(TIMES)], ...engines.map(({ column }) => column)]);
  return `${table}\n\nA world takes ${kilobytesOf({})} KB of heap, and a sandbox ${kilobytesOf({ sandbox: true })} KB.`;
}
