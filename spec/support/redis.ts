import { RedisProcess } from "../../scripts/setup/redis-process.js";

export type { RedisProcess };
export { freePort } from "../../scripts/setup/free-port.js";

/** A real redis-server of the test's own; `stop` it afterwards. `npm test` sets REDIS_SERVER. */
export const startRedis = (...args: string[]) => RedisProcess.start(process.env.REDIS_SERVER || "redis-server", args);
