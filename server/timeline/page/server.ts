// Serves the timeline from the main thread, on a port of its own: it takes no route of the site's, and the site's
// own pages, being of another origin, cannot read it.

import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { BroadcastChannel, type Worker } from "node:worker_threads";
import { type Batch, CHANNEL } from "../trace.js";
import { refusalOf } from "./access.js";
import { renderPage } from "./page.js";
import { SCRIPT } from "./script.js";
import { Store } from "./store.js";
import { STYLE } from "./style.js";

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const POLICY = [
  "default-src 'none'",
  `script-src ${hashOf(SCRIPT)}`,
  `style-src ${hashOf(STYLE)}`,
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

const HEADERS = {
  "Content-Security-Policy": POLICY.join("; "),
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cache-Control": "no-store",
};

function answer(request: IncomingMessage, path: string, store: Store): [status: number, body: string] {
  const refusal = refusalOf(request);
  if (refusal) return [403, `${refusal}\n`];
  const [asked, query] = request.url!.split("?", 2);
  if (asked !== path) return [404, "The timeline is at the address that the server printed when it started.\n"];
  if (request.method !== "GET" && request.method !== "HEAD") return [405, "The timeline can only be read.\n"];
  return [200, renderPage(store, new URLSearchParams(query).get("request"))];
}

function collect(store: Store): void {
  const channel = new BroadcastChannel(CHANNEL);
  channel.onmessage = (message) => store.add((message as MessageEvent).data as Batch);
  channel.unref();
  process.on("worker", (thread: Worker) => {
    const { threadId } = thread;
    thread.on("exit", () => store.loseThread(threadId));
  });
}

/** Call it before the workers start. It gives the page's URL, and does not keep the process alive. */
export async function serveTimeline(): Promise<string> {
  const store = new Store();
  // Other users of the machine are on loopback too, and so is a proxy that gives no sign of itself.
  const path = `/${randomBytes(12).toString("hex")}`;
  const server = createServer((request, response) => {
    const [status, body] = answer(request, path, store);
    const type = status === 200 ? "text/html" : "text/plain";
    response.writeHead(status, { ...HEADERS, Allow: "GET, HEAD", "Content-Type": `${type}; charset=utf-8` }).end(body);
  });
  server.on("connection", (socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  collect(store);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
}
