import { expect, test, vi } from "vitest";
import { Tally } from "../../../runtime/shared/tally.js";
import { folderWith } from "../../support/folder.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";
import { serveConfig } from "../process/site.js";

const PATIENTLY = { timeout: 20_000 };
const http = "limit_conn_zone $scheme zone=z:32k;";

const serve = (config: string) =>
  serveSite((port) => ({
    config: "nginx.conf",
    configPrefix: folderWith({ "nginx.conf": config.replace("PORT", `${port}`) }),
  }));

test("the workers share the count, which outlasts a reload", async () => {
  const server = "limit_conn z 3; location /ok { echo ok; }";
  const site = await serveConfig({ http, server }, ["--workers", "2"]);
  const held = Array.from({ length: 3 }, () => site.text("/held"));
  await site.printed(/holding/, 3);
  expect(await site.reload({})).toBe("reloaded");
  for (let round = 0; round < 6; round++) expect(await site.text("/ok")).toContain("503");
  site.write({ release: "" });
  expect(await Promise.all(held)).toEqual(["released", "released", "released"]);
  await vi.waitFor(async () => expect(await site.text("/ok")).toBe("ok\n"), PATIENTLY);
});

test("the requests of a worker that is killed stop counting", async () => {
  const server = `limit_conn z 1; location /ok { echo ok; }
    location /spin { content_by_lua_block { ngx.log(ngx.WARN, "spinning") for i = 1, 1e12 do end } }`;
  const site = await serveConfig({ http, server }, ["--workers", "1", "--shutdown-timeout", "0", "--max-cpu", "25000"]);
  const cutOff = expect(site.text("/spin")).rejects.toThrow();
  await site.printed(/spinning/);
  await site.reload({});
  await cutOff;
  await vi.waitFor(async () => expect(await site.text("/ok")).toBe("ok\n"), PATIENTLY);
});

test("a client that leaves frees its place", async () => {
  const { port, ask } = await serve(`${http} server { listen 127.0.0.1:PORT; limit_conn z 1;
    location / { echo_read_request_body; echo ok; } }`);
  const client = dial(port);
  client.send(requestBytes("POST /\nExpect: 100-continue\nContent-Length: 5"));
  await client.sees("100 Continue");
  expect((await ask("GET /")).status).toBe(503);
  client.socket.destroy();
  await expect.poll(async () => (await ask("GET /")).status, PATIENTLY).toBe(200);
});

test("a megabyte holds 16,000 addresses, and then new keys are rejected", async () => {
  const { application, ask, log } = await serve(`limit_conn_zone $binary_remote_addr zone=z:1m;
    server { listen 127.0.0.1:PORT; limit_conn z 1; }`);
  const tally = new Tally(application.worker.zones.z);
  let count = 0;
  while (tally.take(count.toString(36).padStart(4), 1) === "taken") count++;
  expect(count).toBeGreaterThan(16_000);
  expect((await ask("GET /")).status).toBe(503);
  expect(log).toEqual([expect.stringContaining('no memory in limit_conn_zone "z"')]);
});
