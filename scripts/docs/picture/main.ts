// `npm run docs:picture`: serves the handlers in app/, and takes the README's picture of their timeline.

import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { decode, encode } from "fast-png";
import { launchBrowser } from "../../setup/browser.js";
import { startRedis } from "../../setup/redis-process.js";

const PICTURE = "docs/timeline.png";
/** The last is the one that is drawn. By then the code is loaded, and the pool has a connection. */
const TARGETS = ["/", "/shop?user=3", "/checkout", "/shop?user=5", "/shop?user=7&token=opensesame"];

async function addressesIn(output: Readable): Promise<string[]> {
  const addresses = [];
  for await (const line of createInterface(output)) {
    if (addresses.push(...(/http:\S+/.exec(line) ?? [])) === 2) return addresses;
  }
  throw new Error("the server ended before it gave its addresses");
}

const redis = await startRedis();
const browser = await launchBrowser();
// Places are shown from the working folder.
const server = spawn(process.execPath, [resolve("dist/run-lua.js"), "serve", ".", "--dev", "--port", "0"], {
  cwd: "scripts/docs/picture/app",
  env: { ...process.env, REDIS_PORT: `${redis.port}` },
  stdio: ["ignore", "pipe", "ignore"],
});
try {
  const [site, timeline] = await addressesIn(server.stdout);
  for (const target of TARGETS) await (await fetch(site + target)).text();
  const page = await browser.newPage({ viewport: { width: 1200, height: 470 }, colorScheme: "light" });
  await page.goto(timeline);
  await page.locator("main header", { hasText: /token=.*200/ }).waitFor();
  // Text packs a quarter smaller without the filters that Chromium applies to each row.
  writeFileSync(PICTURE, encode(decode(await page.screenshot()), { zlib: { level: 9 } }));
  console.log(`Wrote ${PICTURE}`);
} finally {
  server.kill();
  await Promise.all([browser.close(), redis.stop()]);
}
