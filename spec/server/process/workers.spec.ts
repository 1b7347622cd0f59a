import { availableParallelism } from "node:os";
import { describe, expect, it, vi } from "vitest";
import { MODES, serveConfig } from "./site.js";

const PATIENTLY = { timeout: 20_000 };

const COUNTING_INIT = `
  lua_shared_dict d 1m;
  init_by_lua_block { kept = ngx.shared.d; kept:incr("n", 100, 0) }
  init_worker_by_lua_block { ngx.log(ngx.WARN, "started ", ngx.worker.id()) }`;

it("gives every worker connections, and one set of atomic dictionaries", async () => {
  const add = "location /add { content_by_lua_block { for i = 1, 2000 do ngx.shared.d:incr('n', 1, 0) end } }";
  const site = await serveConfig({ main: "worker_processes 3;", server: add });
  const seen = new Set();
  await vi.waitFor(
    async () => expect([...seen.add(await site.text("/id"))].sort()).toEqual(["0/3", "1/3", "2/3"]),
    PATIENTLY,
  );
  await Promise.all(Array.from({ length: 30 }, () => site.text("/add")));
  expect(await site.text("/count")).toBe("60001");
});

it("takes auto for the number of processors, over the configuration", async () => {
  const site = await serveConfig({ main: "worker_processes 99;" }, ["--workers", "auto"]);
  expect(await site.text("/id")).toBe(`0/${availableParallelism()}`);
});

it("serves on while one worker is stuck", async () => {
  const spin = `location /spin { content_by_lua_block {
    ngx.log(ngx.WARN, "spinning") repeat until (ngx.shared.d:get("n") or 0) > 0 ngx.print("freed") } }`;
  const site = await serveConfig({ server: spin }, ["--workers", "2", "--max-cpu", "25000"]);
  const spinning = site.text("/spin");
  await site.printed(/spinning/);
  // One of them may wait for the stuck worker, and the rest go to the other.
  const answers = await Promise.all([1, 2, 3].map(() => site.text("/count")));
  expect(answers.sort()).toEqual(["1", "2", "3"]);
  expect(await spinning).toBe("freed");
});

describe.each(MODES)("a worker that dies %s", (_, args) => {
  it("is replaced, and init_by_lua reaches the dictionaries only once", async () => {
    const server = `
      location /die { content_by_lua_block { pcall(os.exit, 3) ngx.say("survived") } }
      location /kept { content_by_lua_block { ngx.print((kept:get("n"))) } }`;
    const site = await serveConfig({ http: COUNTING_INIT, server }, args);
    expect(await site.text("/count")).toBe("101");
    await site.text("/die").catch(() => {});
    const [, id] = await site.printed(/worker (\d) is being replaced: os.exit\(3\)/);
    expect(await site.text("/count")).toBe("102");
    await site.printed(new RegExp(`started ${id}`), 2);
    expect([await site.text("/kept"), await site.text("/kept")]).toEqual(["102", "102"]);
  });
});

it("frees the lock of a worker that is killed inside a dictionary", async () => {
  const busy = `location /busy { content_by_lua_block {
    local value = ("x"):rep(200000)
    ngx.log(ngx.WARN, "busy")
    for i = 1, 1e9 do ngx.shared.d:set("big", value) end } }`;
  const site = await serveConfig({ server: busy }, ["--workers", "1", "--shutdown-timeout", "0", "--max-cpu", "25000"]);
  const cutOff = expect(site.text("/busy")).rejects.toThrow();
  await site.printed(/busy/);
  await site.reload({});
  await cutOff;
  expect(await site.text("/count")).toMatch(/^1$/);
});

it("counts the requests of all workers, but not those of one that was killed", async () => {
  const server = `location /writing { return 200 $connections_writing; }
    location /spin { content_by_lua_block { ngx.log(ngx.WARN, "spinning") for i = 1, 1e12 do end } }`;
  const site = await serveConfig({ server }, ["--workers", "2", "--shutdown-timeout", "0", "--max-cpu", "25000"]);
  const writing = (count: number) =>
    vi.waitFor(async () => expect(await site.text("/writing")).toBe(`${count}`), PATIENTLY);
  const held = Array.from({ length: 6 }, () => site.text("/held"));
  await writing(7);
  site.write({ release: "" });
  await Promise.all(held);

  const cutOff = expect(site.text("/spin")).rejects.toThrow();
  await site.printed(/spinning/);
  await site.reload({});
  await cutOff;
  await writing(1);
});
