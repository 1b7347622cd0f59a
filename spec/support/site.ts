import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { expect, onTestFinished } from "vitest";
import { loadSite, type SiteSource } from "../../server/site/index.js";
import {
  type Application,
  type ApplicationOptions,
  createApplication,
} from "../../server/transport/fastify/application.js";

/** Serves a site in this process until the test ends. `source` is given the port, which is free. */
export async function serveSite(source: (port: number) => SiteSource, options: ApplicationOptions = {}) {
  const listener = createServer({ allowHalfOpen: true, pauseOnConnect: true }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  onTestFinished(() => void listener.close());
  const { port } = listener.address() as AddressInfo;
  const log: string[] = [];
  const application: Application = await createApplication(loadSite(source(port)), {
    runtime: { log: { level: 7, write: (_, message) => log.push(message) } },
    ...options,
  });
  onTestFinished(async () => {
    try {
      await expect.poll(() => application.worker.runtime.census.threads, { timeout: 10_000 }).toBe(0);
    } finally {
      application.destroy();
    }
  });
  application.worker.initWorker();
  listener.on("connection", (socket) => application.accept(0, socket));
  return { port, log, application, ask: (request: string) => ask(port, request) };
}

/** A connection whose bytes are the test's to write. */
export function dial(port: number, socket: Socket = connect(port, "127.0.0.1")) {
  let received = "";
  socket.setEncoding("latin1").on("data", (chunk) => (received += chunk));
  socket.on("error", () => {});
  onTestFinished(() => void socket.destroy());
  return {
    socket,
    send: (bytes: string) => socket.write(bytes, "latin1"),
    sees: (text: string) => expect.poll(() => received, { timeout: 10_000, interval: 5 }).toContain(text),
    /** All that was received, once the server has closed. */
    closed: new Promise<string>((resolve) => socket.on("close", () => resolve(received))),
  };
}

/**
 * `GET /path`, then any header lines, then a blank line and any body. The version, Host, Content-Length and
 * `Connection: close` are added where they are missing. A text that holds a CR is sent as it is.
 */
export function requestBytes(request: string): string {
  if (request.includes("\r")) return request;
  const [head, ...rest] = request.split("\n\n");
  const body = rest.join("\n\n");
  const [line, ...headers] = head.split("\n");
  if (!/^host:/im.test(head)) headers.unshift("Host: localhost");
  if (body && !/^content-length:/im.test(head)) headers.push(`Content-Length: ${body.length}`);
  return [/ HTTP\//.test(line) ? line : `${line} HTTP/1.1`, ...headers, "Connection: close", "", body].join("\r\n");
}

/** Status 0 stands for no answer. `complete` tells whether the body ended as its head promised. */
export function parseResponse(raw: string) {
  const [, status = "0", reason, head = "", rest = ""] =
    /^HTTP\/1\.1 (\d+) (.*)\r\n([^]*?)\r\n\r\n([^]*)/.exec(raw) ?? [];
  const headers: Record<string, string> = {};
  for (const [, name, value] of head.matchAll(/^([^:\n]+): ?(.*)/gm)) {
    const key = name.toLowerCase();
    headers[key] = key in headers ? `${headers[key]} | ${value}` : value;
  }
  let body = rest;
  let trailers: string | undefined;
  let complete = rest.length >= Number(headers["content-length"] ?? 0);
  if (headers["transfer-encoding"] === "chunked") {
    body = "";
    complete = false;
    for (let at = 0; at < rest.length && !complete;) {
      const start = rest.indexOf("\r\n", at) + 2;
      const size = parseInt(rest.slice(at, start), 16);
      body += rest.slice(start, start + size);
      at = start + size + 2;
      complete = size === 0;
      if (complete && rest.length > at) trailers = rest.slice(start, -2);
    }
  }
  return { status: Number(status), reason, headers, body, complete, trailers };
}

export async function ask(port: number, request: string) {
  const client = dial(port);
  client.send(requestBytes(request));
  return parseResponse(await client.closed);
}
