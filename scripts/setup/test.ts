// `npm test`: runs the specs, with real servers and a browser for them to start.
import { spawnSync } from "node:child_process";
import { CHROMIUM, downloadMissing, findServer, MARIADB, MEMCACHED, REDIS } from "./server-programs.js";

try {
  downloadMissing([REDIS, MEMCACHED, MARIADB, CHROMIUM]);
} catch (error) {
  // Each spec that needs a missing program fails, and says how to install it.
  console.error((error as Error).message);
}

try {
  process.env.REDIS_SERVER = findServer(REDIS);
} catch (error) {
  console.error(`${(error as Error).message}\nThe tests need Redis, so none was run.`);
  process.exit(1);
}

const vitest = ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, vitest, { stdio: "inherit" }).status ?? 1;
