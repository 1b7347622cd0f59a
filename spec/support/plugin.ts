import Fastify, { type FastifyInstance } from "fastify";
import { onTestFinished } from "vitest";
import resty, { type RestyOptions } from "../../server/plugin.js";
import { serveSite } from "./site.js";

/** Serves a site from a Fastify application until the test ends. `prepare` runs before the plugin is registered. */
export async function servePlugin(options: RestyOptions, fastifyOptions = {}, prepare = (_app: FastifyInstance) => {}) {
  const log: string[] = [];
  const stream = { write: (line: string) => void log.push(JSON.parse(line).msg) };
  const app = Fastify({ logger: { level: "info", stream }, forceCloseConnections: true, ...fastifyOptions });
  onTestFinished(() => app.close());
  prepare(app);
  await app.register(resty, options);
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  return { app, url, port: app.addresses()[0].port, log };
}

/** For `describe.each`: the two ways to serve a site. */
export const HOSTS = [
  ["on its own listener", (source: RestyOptions) => serveSite(() => source)],
  ["in the plugin", (source: RestyOptions) => servePlugin(source)],
] as const;
