import { expect, it } from "vitest";
import { renderPage } from "../../../server/timeline/page/page.js";
import { Store } from "../../../server/timeline/page/store.js";
import type { Batch, Trace } from "../../../server/timeline/trace.js";
import { dial, requestBytes } from "../../support/site.js";
import { PATIENTLY, recordSite } from "./support.js";

const serveLua = (code: string) => recordSite(`location / { content_by_lua_block { ${code} } }`);

function storeOf(...batches: Batch[]) {
  const store = new Store();
  for (const batch of batches) store.add(batch);
  return store;
}

const pageOf = (trace: Trace) => renderPage(storeOf({ begun: 1, traces: [trace] }), null);

it("keeps a request's first 1000 rows and its last errors, and counts the rest", async () => {
  const { traceOf } = await serveLua(`for i = 1, 1500 do print(i) end
    ngx.thread.spawn(function() for i = 1, 30 do ngx.log(ngx.ERR, "late ", i) end end)`);
  const trace = await traceOf("GET /");
  expect(trace.spans).toHaveLength(1020);
  expect([trace.spans[999].text, trace.spans[1019].text]).toEqual(["998", "late 20"]);
  expect(pageOf(trace)).toContain("513 later rows dropped");
  expect(pageOf(trace)).toContain("late 20");
});

it("cuts a long text, and stops when a request has too much of it", async () => {
  const { traceOf } = await serveLua(`for i = 1, 200 do print(("x"):rep(5000)) end`);
  const { spans, dropped } = await traceOf("GET /");
  expect(spans[2].text).toBe(`${"x".repeat(2000)} [3000 more bytes]`);
  expect((spans.length - 2) * 2000).toBeGreaterThan(240 * 1024);
  expect((spans.length - 3) * 2000).toBeLessThan(256 * 1024);
  expect(spans.length - 2 + dropped.spans).toBe(200);
});

it("counts the runs of Lua and the headers that it does not keep", async () => {
  const { traceOf } = await serveLua("for i = 1, 2100 do coroutine.yield() end");
  const headers = Array.from({ length: 103 }, (_, index) => `\nX-${index}: 1`).join("");
  const trace = await traceOf(`GET /${headers}`);
  expect([trace.spans[1].turns.length, trace.requestHeaders.length]).toEqual([2000, 100]);
  expect(pageOf(trace)).toMatch(/101 later runs of Lua not drawn[^]*5 headers dropped/);
});

it("shows a request that does not end, within the same limits, while later ones come and go", async () => {
  const { port, ask, find, batches } = await recordSite(`
    location /endless { lua_check_client_abort on; content_by_lua_block { while true do ngx.sleep(0) print("on") end } }
    location /quick { return 204; }`);
  const client = dial(port);
  client.send(requestBytes("GET /endless"));
  const endless = await find(({ dropped }) => dropped.spans > 0);
  expect([endless.state, endless.spans.length]).toEqual(["running", 1000]);

  for (let count = 1; count <= 120; count++) await ask(`GET /quick?${count}`);
  await find(({ spans }) => spans[0].text === "GET /quick?120");
  const store = storeOf(...batches);
  const targets = store.newestFirst.map(({ trace }) => trace.spans[0].text);
  expect([targets.length, targets[0], targets[99]]).toEqual([100, "GET /quick?120", "GET /endless"]);
  expect(renderPage(store, null)).toContain("21 other requests dropped");

  client.socket.destroy();
  const ended = await find(({ state, serial }) => state === "ended" && serial === endless.serial);
  expect(ended.spans[0].result).toBe("499, cut off");
});

it("tells of only 50 running requests at a time, and of the others as they end", async () => {
  const { port, ask, batches } = await recordSite(`
    location /held { content_by_lua_block { repeat ngx.sleep(0.05) until package.loaded.released } }
    location /release { content_by_lua_block { package.loaded.released = true } }`);
  for (let count = 0; count < 60; count++) dial(port).send(requestBytes("GET /held"));
  await expect.poll(() => batches.reduce((sum, { begun }) => sum + begun, 0), PATIENTLY).toBe(60);
  expect(batches.at(-1).traces).toHaveLength(50);
  await ask("GET /release");
  const ended = () => storeOf(...batches).newestFirst.filter(({ trace }) => trace.state === "ended");
  await expect.poll(ended, PATIENTLY).toHaveLength(61);
});
