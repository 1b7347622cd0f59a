import { readFileSync, renameSync } from "node:fs";
import { Agent } from "node:http";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { getText } from "../../support/http-client.js";
import { freePort } from "../../support/redis.js";
import { MODES, serveConfig } from "./site.js";

const version = (number: number) => ({ server: `location /version { return 200 v${number}; }` });

describe.each(MODES)("a reload %s", (_, args) => {
  it("drops no request, on new or kept connections, and keeps the dictionaries", async () => {
    const site = await serveConfig(version(1), args);
    const held = site.text("/held");
    await site.printed(/holding/);

    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const counts: number[] = [];
    let busy = true;
    const clients = [agent, agent, false as const].map(async (through) => {
      while (busy) counts.push(Number(await getText(`${site.url}/count`, through)));
    });
    for (const next of [2, 3]) {
      expect(await site.reload(version(next))).toBe("reloaded");
      expect(await site.text("/version")).toBe(`v${next}`);
    }
    site.write({ release: "" });
    expect(await held).toBe("released");
    busy = false;
    await Promise.all(clients);
    expect(counts.sort((a, b) => a - b)).toEqual(counts.map((_, at) => at + 1));
  });

  it("serves from the old workers while the new init_by_lua runs", async () => {
    const site = await serveConfig(version(1), [...args, "--max-cpu", "0"]);
    const http = `init_by_lua_block { ngx.log(ngx.ERR, "initialising") repeat os.execute("sleep 0.01") until io.open("go") }`;
    const reloaded = site.reload({ ...version(2), http });
    await site.printed(/initialising/);
    expect(await site.text("/version")).toBe("v1");
    site.write({ go: "" });
    expect(await reloaded).toBe("reloaded");
    expect(await site.text("/version")).toBe("v2");
  });

  it("ends with the latest configuration after a burst of signals", async () => {
    const site = await serveConfig(version(1), args);
    for (const next of [2, 3, 4, 5]) {
      site.reload(version(next)).catch(() => {});
      expect(await site.text("/version")).toMatch(/^v\d$/);
    }
    await expect.poll(() => site.text("/version"), { timeout: 20_000 }).toBe("v5");
  });

  it("leaves the old configuration serving when the new one is broken", async () => {
    const site = await serveConfig(version(1), args);
    const worker = "init_worker_by_lua_block { ngx.log(ngx.ERR, 'new worker ran') }";
    expect(await site.reload({ server: "oops;" })).toMatch(/"oops" in .*nginx.conf:3/);
    expect(await site.reload({ http: "init_by_lua_block { error('boom') }" })).toMatch(/boom/);
    expect(await site.reload({ http: "init_by_lua_block { os.exit(1) }" })).toMatch(/os.exit/);
    expect(await site.reload({ server: "location /a { content_by_lua_block { x = } }" })).toMatch(/unexpected symbol/);
    expect(await site.reload({ http: worker, server: "listen unix:missing/s;" })).toMatch(/cannot listen on unix:/);
    expect(await site.text("/version")).toBe("v1");
    expect(site.output.stderr).not.toContain("new worker ran");
  });
});

it("reloads on the main thread where no thread can start", async () => {
  const site = await serveConfig(version(1), [], {}, { TMPDIR: "/nonexistent" });
  expect(await site.reload(version(2))).toBe("reloaded");
  expect(await site.text("/version")).toBe("v2");
  expect(site.output.stderr).toMatch(/no worker thread can start: .*nonexistent/);
});

it("moves between lone threads and several, closing old ports and keeping Unix sockets", async () => {
  const port = await freePort();
  const unix = "listen unix:site.sock;";
  const site = await serveConfig({ server: `${unix} listen 127.0.0.1:${port};` });
  const overUnix = () => getText(`${site.url}/id`, new Agent({ socketPath: join(site.cwd, "site.sock") }));
  const everywhere = () => Promise.all([site.text("/id"), overUnix(), getText(`http://127.0.0.1:${port}/id`)]);
  for (const count of [1, 2, 1, 1]) {
    await site.reload({ main: `worker_processes ${count};` });
    expect((await everywhere()).map((answer) => answer.split("/")[1])).toEqual(Array(3).fill(`${count}`));
  }
  await site.reload({ server: unix });
  await expect(getText(`http://127.0.0.1:${port}/id`)).rejects.toThrow("ECONNREFUSED");
  expect([await site.text("/id"), await overUnix()]).toEqual(["0/1", "0/1"]);
}, 60_000);

it("lets a lone thread accept its own connections, while the old worker blocks the main thread", async () => {
  const server = `location /block { content_by_lua_block {
    ngx.log(ngx.WARN, "holding")
    repeat ngx.sleep(0.01) until io.open("block")
    ngx.log(ngx.WARN, "blocking")
    os.execute("for i in $(seq 3000); do [ -e release ] && break; sleep 0.01; done")
    ngx.print("released") } }`;
  const site = await serveConfig({ server });
  const blocked = site.text("/block");
  await site.printed(/holding/);
  await site.reload({});
  site.write({ block: "" });
  await site.printed(/blocking/);
  expect(await site.text("/id")).toBe("0/1");
  site.write({ release: "" });
  expect(await blocked).toBe("released");
});

it("opens new ports, closes old ones, and changes the number of workers", async () => {
  const [first, second] = [await freePort(), await freePort()];
  const site = await serveConfig({ server: `listen 127.0.0.1:${first};` });
  await site.reload({ main: "worker_processes 2;", server: `listen 127.0.0.1:${second};` });
  expect(await getText(`http://127.0.0.1:${second}/id`)).toBe("0/2");
  await expect(getText(`http://127.0.0.1:${first}/id`)).rejects.toThrow("ECONNREFUSED");
});

it("empties a dictionary whose size has changed, and bears with a handler that was already broken", async () => {
  const site = await serveConfig({ server: "location /a { content_by_lua_block { x = } }" });
  await site.text("/count");
  expect(await site.reload({ http: "lua_shared_dict d 2m;" })).toBe("reloaded");
  expect(await site.text("/count")).toBe("1");
});

it("opens the logs again on SIGUSR1", async () => {
  const site = await serveConfig({ server: "access_log access.log;" });
  const log = join(site.cwd, "access.log");
  renameSync(log, `${log}.1`);
  site.child.kill("SIGUSR1");
  await vi.waitFor(
    async () => {
      await site.text("/id");
      expect(readFileSync(log, "utf8")).toContain("GET /id");
    },
    { timeout: 20_000 },
  );
});
