// `npm run bench:api -- [FILE] [--rounds N] [--only REGEX]` times the same calls of the ngx API on the product and on
// nginx. FILE is a content handler that answers lines of `name milliseconds checksum`, and gets REGEX as `?only=`.
import { dirname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { MACHINE, roundsOf } from "../command.js";
import { nginxIsInstalled, nginxWith, productWith } from "../http/nginx.js";
import { ServerProcess } from "../http/server-process.js";
import { parseTimings, type Timings } from "../vm/engines.js";
import { report, type Round } from "./report.js";

const configuration = (file: string, port: number): string => `
  lua_package_path "${dirname(file)}/?.lua;;";
  lua_shared_dict bench 32m; lua_shared_dict small 1m; lua_shared_dict listed 1m;
  server {
    listen 127.0.0.1:${port};
    location = /hello { return 200 hello; }
    location = /workloads { set $target ""; content_by_lua_file "${file}"; }
  }`;

/** Each measurement has a new process, since what the compilers make of the code varies from one to the next. */
async function measure(name: string, command: typeof nginxWith, file: string, only: string): Promise<Timings> {
  const server = await ServerProcess.start((port) => command(configuration(file, port)));
  try {
    const answer = await server.get(`/workloads?${new URLSearchParams({ only })}`);
    const timings = parseTimings(answer);
    if (timings.size > 0) return timings;
    throw new Error(`On ${name}, ${file} gave no line of the form "name milliseconds checksum", but:\n${answer}`);
  } finally {
    await server.stop();
  }
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: "string", default: "5" }, only: { type: "string", default: "" } },
  });
  const count = roundsOf(values.rounds);
  if (positionals.length > 1) throw new Error("Name one workload file at most.");
  if (!nginxIsInstalled()) throw new Error("This benchmark needs nginx with Lua.");
  // npm runs scripts from the project's root, and leaves the user's folder in INIT_CWD.
  const [given] = positionals;
  const file = given ? resolve(process.env.INIT_CWD ?? "", given) : resolve("scripts/bench/api/workloads.lua");

  const rounds: Round[] = [];
  while (rounds.length < count) {
    console.error(`Round ${rounds.length + 1} ...`);
    const nginx = await measure("nginx", nginxWith, file, values.only);
    rounds.push({ nginx, product: await measure("run-lua", productWith, file, values.only) });
  }
  const { text, disagreeing } = report(rounds);
  console.log(`Processor time over nginx's; lower is better. ${MACHINE}.\n\n${text}`);
  if (disagreeing.length > 0) throw new Error(`The checksums differ for ${disagreeing.join(", ")}.`);
}

try {
  await main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
