// `npm run bench:scale` gives each kind of input at one size and at ten times that, to show how the costs grow.
import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { leaveFirstCore, productCommand, ServerProcess } from "./server-process.js";

const WARM_UP_ROUNDS = 20;
const ROUNDS = 21;
const RAISED_LIMITS = `client_max_body_size 64m; client_body_buffer_size 64m;
  large_client_header_buffers 4 1m; lua_max_pending_timers 100000;`;

interface Input {
  readonly query?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
}

const times = <T>(count: number, make: (index: number) => T): T[] => Array.from({ length: count }, (_, at) => make(at));
const pairs = (count: number): string => times(count, (index) => `name${index}=a+value%21`).join("&");
const counted = (count: number): Input => ({ query: `count=${count}` });

const JOBS: Readonly<Record<string, readonly [size: number, unit: string, input: (size: number) => Input]>> = {
  body: [1_000_000, "bytes", (size) => ({ body: "x".repeat(size) })],
  form: [10_000, "fields", (size) => ({ body: pairs(size) })],
  query: [400, "arguments", (size) => ({ query: pairs(size) })],
  headers: [400, "lines", (size) => ({ headers: Object.fromEntries(times(size, (at) => [`X-Name-${at}`, "value"])) })],
  json: [10_000, "records", (size) => ({ body: JSON.stringify(times(size, (id) => ({ id, name: `user${id}` }))) })],
  capture: [10_000, "lines", counted],
  threads: [1000, "threads", counted],
  timers: [1000, "timers", counted],
};

async function timeRequest(url: string, size: number, { query = "", headers, body }: Input): Promise<number> {
  const started = performance.now();
  const outgoing = request(`${url}?${query}`, { method: "POST", headers }).end(body);
  const [response] = (await once(outgoing, "response")) as [IncomingMessage];
  const answer = await text(response);
  if (!(Number(answer) >= size)) throw new Error(`${url} did not deal with ${size} items: ${answer}`);
  return performance.now() - started;
}

/** The memory is what a fresh server's first such request adds to its peak. */
async function measure(job: string, size: number, input: Input): Promise<{ milliseconds: number; megabytes: number }> {
  const server = await ServerProcess.start((port) => [
    ...productCommand("scripts/bench/http/scale-handlers", port),
    ...["--http-conf", RAISED_LIMITS],
  ]);
  const url = server.url(`/job/${job}`);
  const before = server.residentMegabytes;
  await timeRequest(url, size, input);
  const megabytes = server.peakMegabytes - before;
  const durations = [];
  for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) durations.push(await timeRequest(url, size, input));
  await server.stop();
  return { milliseconds: durations.slice(WARM_UP_ROUNDS).sort((a, b) => a - b)[ROUNDS >> 1], megabytes };
}

leaveFirstCore();
console.log(`| Input | Size | ms | At ten times, ms | MB | At ten times, MB |\n${"| --- ".repeat(6)}|`);
for (const [job, [size, unit, input]] of Object.entries(JOBS)) {
  const usual = await measure(job, size, input(size));
  const large = await measure(job, size * 10, input(size * 10));
  const figures = [usual.milliseconds, large.milliseconds, usual.megabytes, large.megabytes];
  const cells = [job, `${size.toLocaleString("en")} ${unit}`, ...figures.map((figure) => figure.toFixed(1))];
  console.log(`| ${cells.join(" | ")} |`);
}
