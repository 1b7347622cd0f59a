// The handlers in an application, whose responses go through Fastify's reply. The argument is the built package's URL.
import Fastify, { type FastifyPluginAsync } from "fastify";

const [product, handlers] = process.argv.slice(2);
const { default: resty } = (await import(product)) as { default: FastifyPluginAsync<{ handlers: string }> };

const app = Fastify();
await app.register(resty, { handlers });
await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT) });
