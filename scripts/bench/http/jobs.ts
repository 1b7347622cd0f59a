import { createHmac } from "node:crypto";
import { pathToFileURL } from "node:url";
import { bundleScript } from "../../setup/bundle.js";
import { gatewaySite, makeRoot, PAGE } from "./gateway/site.js";
import { DOCUMENT, startUpstream } from "./gateway/upstream.js";
import { nginxCommand, nginxWith, productWith } from "./nginx.js";
import { productCommand } from "./server-process.js";

const HANDLERS = "scripts/bench/http/handlers";
const ORDER = "/gateway/v2/orders/42";

export type ServerName = "run-lua" | "Fastify" | "nginx";

export interface Job {
  readonly path: string;
  /** The command of each server that can do it. */
  readonly servers: Partial<Record<ServerName, (port: number) => string[]>>;
  /** Every server's answer must pass this. */
  isRight(body: string, headers: Headers): boolean;
}

export async function prepareJobs(): Promise<Record<string, Job>> {
  const node = process.execPath;
  const plain = await bundleScript("scripts/bench/http/plain-fastify.ts");
  const withPlugin = await bundleScript("scripts/bench/http/plugin-fastify.ts");
  const withProxy = await bundleScript("scripts/bench/http/gateway/fastify.ts");
  const upstreamPort = await startUpstream();
  const root = makeRoot();
  const signature = createHmac("sha1", "secret").update(ORDER).digest("base64");

  const handlers: Job["servers"] = {
    "run-lua": (port) => productCommand(HANDLERS, port),
    Fastify: () => [node, plain],
    nginx: (port) => nginxCommand(HANDLERS, ["hello", "json", "capture", "redis"], port),
  };
  const gateways: Job["servers"] = {
    "run-lua": (port) => productWith(gatewaySite(port, upstreamPort, root)),
    Fastify: () => [node, withProxy, `http://127.0.0.1:${upstreamPort}`, root],
    nginx: (port) => nginxWith(gatewaySite(port, upstreamPort, root)),
  };
  const hello: Job = { path: "/hello", servers: handlers, isRight: (body) => body === "hello\n" };

  return {
    proxy: { path: "/proxy/orders", servers: gateways, isRight: (body) => body === DOCUMENT },
    gateway: {
      path: ORDER,
      servers: gateways,
      isRight: (body, headers) =>
        body === DOCUMENT && headers.get("X-Signed") === signature && headers.get("X-Resource") === "orders",
    },
    static: { path: "/static/page.html", servers: gateways, isRight: (body) => body === PAGE },
    cached: {
      path: "/cached/orders",
      servers: { ...gateways, Fastify: undefined },
      isRight: (body, headers) => body === DOCUMENT && headers.get("X-Cache") === "HIT",
    },
    hello,
    plugin: {
      ...hello,
      servers: { ...handlers, "run-lua": () => [node, withPlugin, pathToFileURL("dist/index.js").href, HANDLERS] },
    },
    json: { path: "/json", servers: handlers, isRight: (body) => JSON.parse(body)[19].name === "user20" },
    capture: { path: "/capture", servers: handlers, isRight: (body) => body === "hello\n".repeat(3) },
    redis: { path: "/redis", servers: handlers, isRight: (body) => Number(body) > 0 },
  };
}
