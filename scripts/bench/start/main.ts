// `npm run bench:start -- [--rounds N]` times how long each command takes to start, against Node's own start.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { MACHINE, roundsOf } from "../command.js";
import { scratchFolder } from "../http/scratch.js";
import { markdownTable, median } from "../vm/report.js";

interface Job {
  readonly name: string;
  readonly args: readonly string[];
  /** What it must print. A server is timed until then, and any other job until it has ended. */
  readonly prints: string;
  readonly isServer?: boolean;
}

const RUN_LUA = resolve("dist/run-lua.js");
const WITH_MODULES = `print(require("cjson").encode { ngx.re.match("a1", "\\\\d")[0] })`;

const JOBS: readonly Job[] = [
  { name: "`node -e 0`", args: ["-e", "0"], prints: "" },
  { name: "`run-lua -e 'print(1)'`", args: [RUN_LUA, "-e", "print(1)"], prints: "1\n" },
  { name: "A script with cjson and `ngx.re`", args: [RUN_LUA, "-e", WITH_MODULES], prints: '["1"]' },
  { name: "`run-lua test`, with one test", args: [RUN_LUA, "test"], prints: "1 passed" },
  {
    name: "`run-lua serve`, until it listens",
    args: [RUN_LUA, "serve", ".", "--port=0"],
    prints: "Listening",
    isServer: true,
  },
];

async function millisecondsOf({ name, args, prints, isServer }: Job, cwd: string): Promise<number> {
  const start = performance.now();
  const child = spawn(process.execPath, args, { cwd, stdio: ["ignore", "pipe", "inherit"] });
  let output = "";
  let ready: number | undefined;
  child.stdout.on("data", (chunk) => {
    output += chunk;
    if (!isServer || !output.includes(prints)) return;
    ready ??= performance.now();
    child.kill("SIGKILL");
  });
  const [status] = await once(child, "close");
  if (status || !output.includes(prints)) throw new Error(`${name} failed, and printed:\n${output}`);
  return (ready ?? performance.now()) - start;
}

const rounds = roundsOf(parseArgs({ options: { rounds: { type: "string", default: "41" } } }).values.rounds);
const folder = scratchFolder();
writeFileSync(join(folder, "one_spec.lua"), `it("adds", function() assert.equal(2, 1 + 1) end)`);

const times = JOBS.map((): number[] => []);
for (let round = 0; round < rounds; round++) {
  for (const [index, job] of JOBS.entries()) times[index].push(await millisecondsOf(job, folder));
}
const medians = times.map(median);
const table = markdownTable([
  ["Command", ...JOBS.map(({ name }) => name)],
  ["Milliseconds", ...medians.map((time) => time.toFixed(0))],
  ["Of Node's", ...medians.map((time) => (time / medians[0]).toFixed(2))],
]);
console.log(`The median of ${rounds} runs, taken in turn. ${MACHINE}.\n\n${table}`);
