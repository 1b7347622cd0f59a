// The jobs of site.ts, done with Fastify's own plugins.
import { createHmac } from "node:crypto";
import proxy from "@fastify/http-proxy";
import files from "@fastify/static";
import Fastify from "fastify";

const [upstream, root] = process.argv.slice(2);
const counts = new Map<string, number>();

const app = Fastify();
app.get("/hello", (_request, reply) => void reply.send("hello\n"));
await app.register(files, { root, prefix: "/static/" });
await app.register(proxy, { upstream, prefix: "/proxy", rewritePrefix: "/proxy" });
await app.register(proxy, {
  upstream,
  prefix: "/gateway",
  rewritePrefix: "/gateway",
  preHandler(request, reply, done) {
    const route = /^\/gateway\/v(\d+)\/(\w+)\/(\d+)$/.exec(request.url);
    if (!route) return void reply.code(404).send();
    counts.set(route[2], (counts.get(route[2]) ?? 0) + 1);
    request.headers["x-signature"] = createHmac("sha1", "secret").update(request.url).digest("base64");
    reply.header("x-resource", route[2]);
    done();
  },
});
await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT) });
