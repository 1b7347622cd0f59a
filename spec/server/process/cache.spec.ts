// The cache and an upstream's zone, across workers, reloads, restarts and failures.

import { readdirSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { RUN_LUA, startProgram, startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { getText } from "../../support/http-client.js";
import { listen } from "../../support/peers.js";
import { freePort } from "../../support/redis.js";
import { serveConfig } from "./site.js";

const PATIENTLY = { timeout: 20_000 };
const CACHE = "lua_shared_dict d 1m; proxy_cache_path cache keys_zone=c:1m; proxy_cache_valid 1h;";

test("all workers have the same answers, after a reload and a restart too", async () => {
  let count = 0;
  const { port } = await listen(createServer((_, response) => response.end(`${++count}`)));
  const server = `location /a { proxy_pass http://127.0.0.1:${port}; proxy_cache c;
    header_filter_by_lua 'ngx.header.content_length = nil';
    body_filter_by_lua 'if ngx.arg[2] then ngx.arg[1] = ngx.arg[1] .. " from " .. ngx.worker.id() end'; }`;
  const site = await serveConfig({ main: "worker_processes 2;", http: CACHE, server });
  const seen = new Set<string>();
  await expect.poll(async () => seen.add(await site.text("/a")).size, PATIENTLY).toBe(2);
  expect([...seen].sort()).toEqual(["1 from 0", "1 from 1"]);
  expect(await site.reload({})).toBe("reloaded");
  expect(await site.text("/a")).toMatch(/^1 /);
  site.child.kill("SIGKILL");
  await site.ended;
  const next = await startServer(["-c", "nginx.conf"], { cwd: site.cwd });
  expect(await next.text("/a")).toMatch(/^1 /);
});

test.each([
  ["a cache's lock", "proxy_cache c; proxy_cache_lock on; proxy_cache_lock_age 1h; proxy_cache_lock_timeout 1h;", ""],
  ["a server's only connection", "", "max_conns=1"],
])("a worker that is killed with %s holds nobody up for long", async (_, directives, limit) => {
  const held: ServerResponse[] = [];
  const { port } = await listen(
    createServer((_, response) => {
      if (held.push(response) === 1) response.write("half".repeat(50_000));
      else response.end("whole");
    }),
  );
  const http = `${CACHE} upstream u { zone u 64k; server 127.0.0.1:${port} ${limit}; }`;
  const server = `location /a { proxy_pass http://u; ${directives}
    body_filter_by_lua 'if ngx.arg[1]:find("half") then os.exit(3) end'; }`;
  const site = await serveConfig({ main: "worker_processes 2;", http, server });
  await expect(site.text("/a")).rejects.toThrow();
  await site.printed(/is being replaced/);
  await expect.poll(() => site.text("/a"), PATIENTLY).toBe("whole");
});

test("a disk that takes no more costs only the copy", async () => {
  const large = "0123456789".repeat(100_000);
  const upstream = await listen(createServer(({ url }, response) => response.end(url === "/large" ? large : "small")));
  const port = await freePort();
  const cwd = folderWith({
    "nginx.conf": `http { ${CACHE} server { listen 127.0.0.1:${port};
      location / { proxy_pass http://127.0.0.1:${upstream.port}; proxy_cache c; proxy_cache_lock on; } } }`,
  });
  // A limit on the size of files fails a write as a full disk does: in part first, and then with an error.
  const limited = ["-c", 'ulimit -f 128 && exec "$@"', "sh", process.execPath, RUN_LUA, "serve", "-c", "nginx.conf"];
  const server = startProgram("sh", limited, { cwd });
  await server.printed(/Listening/);
  const paths = ["/large", "/small", "/large"];
  const answers = await Promise.all(paths.map((path) => getText(`http://127.0.0.1:${port}${path}`)));
  expect(answers).toEqual([large, "small", large]);
  await server.printed(/cannot write .*27: File too large/);
  expect(readdirSync(join(cwd, "cache"), { recursive: true }).sort()).toEqual([".pending", expect.any(String)]);
});
