// `npm start`: serves the examples, with a Redis of their own where one can be had.
import { pathToFileURL } from "node:url";
import { startRedis } from "./redis-process.js";

if (!process.env.REDIS_PORT) {
  try {
    const redis = await startRedis();
    process.env.REDIS_HOST = redis.host;
    process.env.REDIS_PORT = String(redis.port);
    console.log(`Redis is on ${redis.host}:${redis.port}`);
  } catch (error) {
    console.error(`${(error as Error).message}\nServing without Redis: /cache/KEY and /limited will answer 503.`);
  }
}

// npm passes a signal on only to the shell between us, which then ends alone.
const parent = process.ppid;
setInterval(() => process.ppid !== parent && process.kill(process.pid, "SIGTERM"), 1000).unref();

// The command runs in this process, so that it gets the signals, and Redis ends with it.
process.argv.splice(2, 0, "serve", "scripts/examples", "--port", process.env.PORT || "8080");
await import(pathToFileURL("dist/run-lua.js").href);
