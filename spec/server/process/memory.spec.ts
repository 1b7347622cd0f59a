import { expect, it } from "vitest";
import { memoryOf, serveConfig, SMALL_HEAP } from "./site.js";

const PATIENTLY = { timeout: 20_000 };

const fill = (megabytes: number) => `
  init_by_lua_block {
    collectgarbage()
    local target = collectgarbage("count") + ${megabytes} * 1024
    data = {}
    repeat
      for i = 1, 5000 do data[#data + 1] = { i, "item" .. i } end
      if collectgarbage("count") > target then collectgarbage() end
    until collectgarbage("count") > target
  }`;

const version = (number: number) => `location /version { content_by_lua_block { ngx.print(${number}) } }`;

it("reloads an application that fills 40% of the heap, again and again", async () => {
  const site = await serveConfig({ http: fill(50), server: version(0) }, [], {}, SMALL_HEAP);
  for (const next of [1, 2, 3]) {
    expect(await site.reload({ server: version(next) })).toBe("reloaded");
    expect(await site.text("/version")).toBe(`${next}`);
  }
}, 60_000);

it("frees the heap of the worker that a reload replaced, on the main thread and on another", async () => {
  const server = "location /use { content_by_lua_block { local kept = data ngx.sleep(0) ngx.print(#kept > 0) } }";
  const site = await serveConfig({ http: fill(200), server }, [], {}, { NODE_OPTIONS: "--max-old-space-size=512" });
  for (let round = 0; round < 2; round++) {
    expect(await site.text("/use")).toBe("true");
    const full = memoryOf(site.child);
    await site.reload({ http: "" });
    await expect.poll(() => memoryOf(site.child), PATIENTLY).toBeLessThan(full - 100);
    if (round === 0) await site.reload({});
  }
}, 60_000);

it("gives a thread the heap limit that Node was given", async () => {
  const server = `location /fill { content_by_lua_block {
    local data, most = {}, 0
    local _, problem = pcall(function()
      for i = 1, 5e6 do data[i] = { i } if i % 10000 == 0 then most = collectgarbage("count") end end
    end)
    data = nil
    ngx.print(problem, " ", most / 1024 > 50 and most / 1024 < 128) } }`;
  const site = await serveConfig({ server }, ["--workers", "1", "--max-cpu", "0"], {}, SMALL_HEAP);
  expect(await site.text("/fill")).toBe("not enough memory true");
});

/** Loaded in every thread. It fills the heap where no guard on Lua can see it, once the file `leak` exists. */
const LEAK = `
  const { existsSync, rmSync } = require("node:fs");
  if (!require("node:worker_threads").isMainThread) {
    setInterval(() => {
      if (!existsSync("leak")) return;
      rmSync("leak");
      for (let list = null, count = 0; count < 2e7; count++) globalThis.kept = list = { list };
    }, 10).unref();
  }`;

it("replaces a thread that runs out of memory, and keeps the dictionaries", async () => {
  const env = { NODE_OPTIONS: `${SMALL_HEAP.NODE_OPTIONS} --require ./leak.cjs` };
  const site = await serveConfig({}, [], { "leak.cjs": LEAK }, env);
  await site.reload({});
  expect(await site.text("/count")).toBe("1");
  site.write({ leak: "" });
  await site.printed(/worker 0 is being replaced: .*out of memory/);
  expect(await site.text("/count")).toBe("2");
});
