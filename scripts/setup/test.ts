// `npm test`: runs the specs, with a real redis-server for them to start.
import { spawnSync } from "node:child_process";
import { findRedisServer } from "./redis-program.js";

try {
  process.env.REDIS_SERVER = findRedisServer();
} catch (error) {
  console.error(`${(error as Error).message}\nThe tests need Redis, so none was run.`);
  process.exit(1);
}

const vitest = ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, vitest, { stdio: "inherit" }).status ?? 1;
