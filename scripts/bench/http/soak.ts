// `npm run bench:soak -- [--requests N]` looks for leaks, prices a sleeping request, and reloads under load.
import { Agent, request } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startRedis } from "../../setup/redis-process.js";
import { productCommand, leaveFirstCore, ServerProcess } from "./server-process.js";
import { wrk } from "./wrk.js";

const CLIENTS = 50;
const SLEEPERS = 10_000;
const RELOADS = 10;

/** Of every hundred requests, how many are of each kind, and the status that it must get. */
const MIX = [
  { kind: "json", share: 30, status: 200 },
  { kind: "capture", share: 20, status: 200 },
  { kind: "redis", share: 20, status: 200 },
  { kind: "kill", share: 10, status: 200 },
  { kind: "exit", share: 10, status: 403 },
  { kind: "error", share: 6, status: 500 },
  { kind: "leave", share: 3, status: 200 },
  { kind: "unreleased", share: 1, status: 200 },
].flatMap((entry) => Array.from({ length: entry.share }, () => entry));

function send(server: ServerProcess, agent: Agent, number: number): Promise<void> {
  // 37 is coprime to 100, so the kinds interleave.
  const { kind, status } = MIX[(number * 37) % MIX.length];
  return new Promise((resolve, reject) => {
    const outgoing = request(server.url(`/mixed/${kind}?n=${number}`), { agent, method: "POST" }, (response) => {
      if (response.statusCode !== status) reject(new Error(`/mixed/${kind} gave ${response.statusCode}`));
      response.on("close", resolve).resume();
      if (kind === "leave") response.destroy();
    });
    outgoing.on("error", reject).end(`{"number":${number}}`);
  });
}

async function sendMixed(server: ServerProcess, count: number): Promise<string> {
  const agent = new Agent({ keepAlive: true });
  let sent = 0;
  const client = async () => {
    while (sent < count) await send(server, agent, sent++);
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  agent.destroy();
  await sleep(1000);
  const heap = Number(await server.get("/heap"));
  await sleep(200);
  return `heap ${(heap / 2 ** 20).toFixed(1)} MB, ${server.openDescriptors} descriptors`;
}

async function priceOfSleeping(server: ServerProcess): Promise<string> {
  const heapBefore = Number(await server.get("/heap"));
  const residentBefore = server.residentMegabytes;
  const sockets = [];
  while (sockets.length < SLEEPERS) {
    const socket = connect(server.port, "127.0.0.1");
    await new Promise((done) => socket.write("GET /sleep?seconds=600 HTTP/1.1\r\nHost: bench\r\n\r\n", done));
    sockets.push(socket);
  }
  while (Number(await server.get("/sleepers")) < SLEEPERS) await sleep(100);
  const heap = (Number(await server.get("/heap")) - heapBefore) / 1024 / SLEEPERS;
  const resident = ((server.residentMegabytes - residentBefore) * 1024) / SLEEPERS;
  for (const socket of sockets) socket.destroy();
  return `${heap.toFixed(1)} KB of heap and ${resident.toFixed(1)} KB resident each`;
}

async function reloadUnderLoad(server: ServerProcess): Promise<string> {
  const load = wrk(server.url("/sleep?seconds=0.005"), RELOADS + 2);
  for (let reload = 0; reload < RELOADS; reload++) {
    await sleep(1000);
    server.child.kill("SIGHUP");
  }
  const { requests, failures } = await load;
  return `${failures} of ${requests} requests failed`;
}

const { values } = parseArgs({ options: { requests: { type: "string", default: "1000000" } } });
leaveFirstCore();
const redis = await startRedis();

async function withServer(measure: (server: ServerProcess) => Promise<void>): Promise<void> {
  const command = (port: number) => productCommand("scripts/bench/http/soak-handlers", port, "--expose-gc");
  const server = await ServerProcess.start(command, redis.port);
  await measure(server);
  await server.stop();
}

await withServer(async (server) => {
  const count = Number(values.requests);
  console.log(`After a warm-up of ${count / 10} mixed requests: ${await sendMixed(server, count / 10)}`);
  console.log(`After ${count} more: ${await sendMixed(server, count)}`);
});
await withServer(async (server) => console.log(`${SLEEPERS} requests asleep: ${await priceOfSleeping(server)}`));
await withServer(async (server) => console.log(`${RELOADS} reloads under load: ${await reloadUnderLoad(server)}`));
await redis.stop();
