// `npm run bench:stream -- [--megabytes N]` passes a large body through the proxy to a slow reader, in each direction.
import { once } from "node:events";
import { createServer, type IncomingMessage, request } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { productWith } from "./nginx.js";
import { leaveFirstCore, ServerProcess } from "./server-process.js";

const MEGABYTE = Buffer.alloc(1024 * 1024, "x");
/** Milliseconds that the reader rests after each megabyte. The sender never does. */
const REST = 10;

const { values } = parseArgs({ options: { megabytes: { type: "string", default: "1024" } } });
const megabytes = Number(values.megabytes);

const bodyOf = (size: number): Readable => Readable.from(Array<Buffer>(size).fill(MEGABYTE));

/** Gives the body's size in megabytes. */
async function readSlowly(body: Readable): Promise<number> {
  let size = 0;
  for await (const chunk of body) {
    const before = Math.floor(size);
    size += (chunk as Buffer).length / MEGABYTE.length;
    if (Math.floor(size) > before) await sleep(REST);
  }
  return size;
}

/** Sends what the query asks for, and tells in a header how much it was sent. */
const upstream = createServer({ requestTimeout: 0 }, (incoming, response) => {
  const wanted = Number(incoming.url!.split("?")[1]);
  void readSlowly(incoming).then((size) => pipeline(bodyOf(wanted), response.setHeader("Received", size)));
});

async function pass(server: ServerProcess, up: number, down: number): Promise<void> {
  const headers = { "Content-Length": up * MEGABYTE.length };
  const outgoing = request(server.url(`/?${down}`), { method: "POST", headers, agent: false });
  const [[answer]] = await Promise.all([once(outgoing, "response"), pipeline(bodyOf(up), outgoing)]);
  const received = Number((answer as IncomingMessage).headers.received);
  if (received !== up || (await readSlowly(answer)) !== down) throw new Error("A body did not arrive whole.");
}

const site = (port: number, buffering: string): string => `server {
  listen 127.0.0.1:${port};
  client_max_body_size 0;
  proxy_buffering ${buffering};
  proxy_request_buffering ${buffering};
  location = /hello { return 200 hello; }
  location / { proxy_pass http://127.0.0.1:${(upstream.address() as AddressInfo).port}; }
}`;

leaveFirstCore();
await once(upstream.listen(0, "127.0.0.1"), "listening");
const sizes = [Math.ceil(megabytes / 10), megabytes];
console.log(`| Body | Buffering | At the start | ${sizes.map((size) => `After ${size} MB`).join(" | ")} |`);
console.log(`${"| --- ".repeat(5)}|`);
for (const body of ["request", "response"]) {
  for (const buffering of ["on", "off"]) {
    const server = await ServerProcess.start((port) => productWith(site(port, buffering)));
    const peaks = [server.peakMegabytes];
    for (const size of sizes) {
      await (body === "request" ? pass(server, size, 0) : pass(server, 0, size));
      peaks.push(server.peakMegabytes);
    }
    console.log(`| ${[body, buffering, ...peaks.map((peak) => peak.toFixed(0))].join(" | ")} |`);
    await server.stop();
  }
}
upstream.close();
