// `npm run bench:http -- [--seconds N] [--rounds N] [JOB ...]` loads the product, Fastify and nginx with the same jobs.
import { parseArgs } from "node:util";
import { startRedis } from "../../setup/redis-process.js";
import { MACHINE, roundsOf } from "../command.js";
import { median } from "../vm/report.js";
import { type Job, prepareJobs } from "./jobs.js";
import { nginxIsInstalled } from "./nginx.js";
import { leaveFirstCore, ServerProcess } from "./server-process.js";
import { type Load, wrk } from "./wrk.js";

const WARM_UP_SECONDS = 5;
const COLUMNS = ["Job", "Server", "Requests/s", "Of Fastify", "Of nginx", "p99, ms", "Resident, MB"];

interface Entrant {
  readonly name: string;
  readonly server: ServerProcess;
  readonly loads: Load[];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: "string", default: "1" }, rounds: { type: "string", default: "11" } },
});
const rounds = roundsOf(values.rounds);

const quantile = (figures: number[], share: number): number =>
  figures.toSorted((a, b) => a - b)[Math.round((figures.length - 1) * share)];

/** The median of the rounds, and the range of their middle half. */
function withSpread(figures: number[], digits: number): string {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => quantile(figures, share).toFixed(digits));
  return `${middle} (${low}-${high})`;
}

async function checkAnswer(job: Job, { name, server, loads }: Entrant): Promise<void> {
  const response = await fetch(server.url(job.path), { headers: { connection: "close" } });
  const isRight = response.ok && job.isRight(await response.text(), response.headers);
  if (!isRight) throw new Error(`${name} gives a wrong answer to ${job.path}.`);
  if (loads.some(({ failures }) => failures > 0)) throw new Error(`${name} failed requests to ${job.path}.`);
}

function rowOf({ name, server, loads }: Entrant, all: readonly Entrant[]): string[] {
  const shareOf = (peer: string): string => {
    const other = all.find((entrant) => entrant.name === peer);
    if (other === undefined || peer === name) return "";
    const shares = loads.map(({ perSecond }, round) => perSecond / other.loads[round].perSecond);
    return withSpread(shares, 2);
  };
  const medianOf = (figure: keyof Load): number => median(loads.map((load) => load[figure]));
  return [
    name,
    medianOf("perSecond").toFixed(0),
    shareOf("Fastify"),
    shareOf("nginx"),
    medianOf("p99Milliseconds").toFixed(1),
    server.residentMegabytes.toFixed(0),
  ];
}

/** The servers take turns, so that a slow spell of the machine falls on all of them. */
async function measure(job: Job, redisPort: number): Promise<string[][]> {
  const entrants: Entrant[] = [];
  for (const [name, command] of Object.entries(job.servers)) {
    if (!command || (name === "nginx" && !nginxIsInstalled())) continue;
    const server = await ServerProcess.start(command, redisPort);
    await wrk(server.url(job.path), WARM_UP_SECONDS);
    entrants.push({ name, server, loads: [] });
  }
  for (let round = 0; round < rounds; round++) {
    for (const { server, loads } of entrants) loads.push(await wrk(server.url(job.path), Number(values.seconds)));
  }
  for (const entrant of entrants) await checkAnswer(job, entrant);
  const rows = entrants.map((entrant) => rowOf(entrant, entrants));
  for (const { server } of entrants) await server.stop();
  return rows;
}

leaveFirstCore();
const jobs = await prepareJobs();
const unknown = positionals.find((name) => !(name in jobs));
if (unknown) throw new Error(`There is no job "${unknown}"; choose from ${Object.keys(jobs).join(", ")}.`);
if (!nginxIsInstalled()) console.error("nginx with Lua is not installed, and is left out.");

const redis = await startRedis();
console.log(`${MACHINE}.\n`);
console.log(`| ${COLUMNS.join(" | ")} |\n${"| --- ".repeat(COLUMNS.length)}|`);
for (const name of positionals.length > 0 ? positionals : Object.keys(jobs)) {
  for (const row of await measure(jobs[name], redis.port)) console.log(`| ${[name, ...row].join(" | ")} |`);
}
await redis.stop();
