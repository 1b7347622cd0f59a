// The jobs of handlers/, written in JavaScript.
import Fastify from "fastify";
import { createClient } from "redis";

const redis = await createClient({ socket: { host: "127.0.0.1", port: Number(process.env.REDIS_PORT) } }).connect();
const hello = async (): Promise<string> => "hello\n";

const app = Fastify();
app.get("/hello", (_request, reply) => void reply.send("hello\n"));
app.get("/json", (_request, reply) => {
  const records = [];
  for (let id = 1; id <= 20; id++) records.push({ id, name: "user" + id, active: id % 2 === 0, score: id * 1.5 });
  reply.send(JSON.stringify(JSON.parse(JSON.stringify(records))) + "\n");
});
app.get("/capture", async () => (await Promise.all([hello(), hello(), hello()])).join(""));
app.get("/redis", async () => `${await redis.incr("hits")}\n`);
await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT) });
