export { freePort } from "../../scripts/setup/free-port.js";
export type { LocalServer as RedisProcess } from "../../scripts/setup/local-server.js";
export { startRedis } from "../../scripts/setup/redis-process.js";
