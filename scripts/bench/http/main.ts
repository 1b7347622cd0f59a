// `npm run bench:http -- [--seconds N] [--rounds N] [JOB ...]` loads the product, plain Fastify and nginx with the same jobs.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { bundleScript } from "../../setup/bundle.js";
import { startRedis } from "../../setup/redis-process.js";
import { nginxCommand, nginxIsInstalled } from "./nginx.js";
import { productCommand, leaveFirstCore, ServerProcess } from "./server-process.js";
import { type Load, wrk } from "./wrk.js";

const HANDLERS = "scripts/bench/http/handlers";
const WARM_UP_SECONDS = 8;

/** Each job, with the test that its answer must pass. */
const JOBS: Readonly<Record<string, (body: string) => boolean>> = {
  hello: (body) => body === "hello\n",
  json: (body) => JSON.parse(body)[19].name === "user20",
  capture: (body) => body === "hello\n".repeat(3),
  redis: (body) => Number(body) > 0,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: "string", default: "4" }, rounds: { type: "string", default: "3" } },
});
const unknown = positionals.find((job) => !(job in JOBS));
if (unknown) throw new Error(`There is no job "${unknown}"; choose from ${Object.keys(JOBS).join(", ")}.`);
leaveFirstCore();

const plainFastify = await bundleScript("scripts/bench/http/plain-fastify.ts");
const commands = new Map<string, (port: number) => string[]>([
  ["Fastify", () => [process.execPath, plainFastify]],
  ["run-lua", (port) => productCommand(HANDLERS, port)],
]);
if (nginxIsInstalled()) commands.set("nginx", (port) => nginxCommand(HANDLERS, Object.keys(JOBS), port));
else console.error("nginx with Lua is not installed, and is left out.");

/** The servers take turns, so that a slow spell of the machine falls on all of them. Each gets its median round. */
async function measure(job: string, redisPort: number): Promise<void> {
  const entrants: { name: string; server: ServerProcess; loads: Load[] }[] = [];
  for (const [name, command] of commands) {
    const server = await ServerProcess.start(command, redisPort);
    if (!JOBS[job](await server.get(`/${job}`))) throw new Error(`${name} gives a wrong answer to /${job}.`);
    await wrk(server.url(`/${job}`), WARM_UP_SECONDS);
    entrants.push({ name, server, loads: [] });
  }
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const { server, loads } of entrants) loads.push(await wrk(server.url(`/${job}`), Number(values.seconds)));
  }
  const median = (loads: Load[]) => loads.toSorted((a, b) => a.perSecond - b.perSecond)[loads.length >> 1];
  for (const { name, server, loads } of entrants) {
    if (loads.some(({ failures }) => failures > 0)) throw new Error(`${name} failed requests to /${job}.`);
    const { perSecond, p99Milliseconds } = median(loads);
    const shareOf = (peer: string): string => {
      const other = entrants.find((entrant) => entrant.name === peer);
      return other === undefined ? "" : (perSecond / median(other.loads).perSecond).toFixed(2);
    };
    const figures = [
      perSecond.toFixed(0),
      shareOf("Fastify"),
      shareOf("nginx"),
      p99Milliseconds.toFixed(1),
      server.residentMegabytes.toFixed(0),
    ];
    console.log(`| ${[job, name, ...figures].join(" | ")} |`);
    await server.stop();
  }
}

const redis = await startRedis();
console.log(`Node ${process.version}, ${cpus()[0]?.model}.\n`);
console.log(`| Job | Server | Requests/s | Of Fastify | Of nginx | p99, ms | Resident, MB |\n${"| --- ".repeat(7)}|`);
for (const job of positionals.length > 0 ? positionals : Object.keys(JOBS)) await measure(job, redis.port);
await redis.stop();
