import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FakeClock } from "../../../runtime/scheduler/fake-clock.js";
import { inspectSite } from "../../../server/site/index.js";
import { startSite } from "../../../server/testing/index.js";
import { folderWith } from "../../support/folder.js";
import { dial, parseResponse, requestBytes, serveSite } from "../../support/site.js";
import { MODES, serveConfig } from "../process/site.js";

const PATIENTLY = { timeout: 20_000 };

const sourceOf = (text: string) => ({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": text }) });
const zone = (rate: string, name = "z") => `limit_req_zone $host zone=${name}:32k rate=${rate};`;

/** `burstOf` sends requests at once, moves the clock, and gives each one's status, verdict and seconds of waiting. */
async function limitedSite(zones: string, limits: string) {
  const site = await startSite({
    ...sourceOf(`${zones} server { location / { ${limits} add_header Verdict $limit_req_status always;
      add_header Time $request_time always; echo ok; } }`),
    fakeClock: true,
  });
  onTestFinished(() => site.close());
  async function burstOf(count: number, milliseconds = 0) {
    const responses = Array.from({ length: count }, () => site.inject("/"));
    await site.advance(milliseconds);
    return (await Promise.all(responses)).map(
      ({ statusCode, headers }) => `${statusCode} ${headers.verdict} ${headers.time}`,
    );
  }
  return { ...site, burstOf, lines: () => site.log.map(({ level, message }) => `${level}: ${message}`) };
}

describe("on a fake clock", () => {
  test("a burst is let through at the rate", async () => {
    const site = await limitedSite(zone("4r/s"), "limit_req zone=z burst=2;");
    expect(await site.burstOf(4, 500)).toEqual([
      "200 PASSED 0.000",
      "200 DELAYED 0.250",
      "200 DELAYED 0.500",
      "503 REJECTED 0.000",
    ]);
    expect(site.lines()).toEqual([
      'warn: delaying request, excess: 1.000, by zone "z"',
      'warn: delaying request, excess: 2.000, by zone "z"',
      'error: limiting requests, excess: 3.000 by zone "z"',
    ]);
  });

  test("the first `delay` of a burst do not wait", async () => {
    const site = await limitedSite(zone("2"), "limit_req zone=z burst=2 delay=1;");
    expect(await site.burstOf(3, 500)).toEqual(["200 PASSED 0.000", "200 PASSED 0.000", "200 DELAYED 0.500"]);
  });

  test.each([
    ["10r/s", 100],
    ["30r/m", 2000],
    // nginx rounds the rate down to 0.016 a second.
    ["1r/m", 62_500],
  ])("at %s the next request may come after %i ms, however many are rejected", async (rate, interval) => {
    const site = await limitedSite(zone(rate), "limit_req zone=z;");
    expect(await site.burstOf(2, interval - 1)).toEqual(["200 PASSED 0.000", "503 REJECTED 0.000"]);
    expect(await site.burstOf(1, 1)).toEqual(["503 REJECTED 0.000"]);
    expect(await site.burstOf(1)).toEqual(["200 PASSED 0.000"]);
  });

  test("a bucket that takes minutes to empty is not forgotten before", async () => {
    const site = await limitedSite(zone("3r/m"), "limit_req zone=z burst=9 nodelay;");
    await site.burstOf(10, 100_000);
    expect((await site.burstOf(6)).map((answer) => answer.slice(0, 3)).join()).toBe("200,200,200,200,200,503");
  });

  test.each(["slow fast", "fast slow"])("of the limits %s, the longest delay holds", async (order) => {
    const limits = order.replace(/\w+/g, "limit_req zone=$& burst=5;");
    const site = await limitedSite(zone("1r/s", "slow") + zone("5r/s", "fast"), limits);
    expect(await site.burstOf(2, 1000)).toEqual(["200 PASSED 0.000", "200 DELAYED 1.000"]);
    expect(site.lines()).toEqual(['warn: delaying request, excess: 1.000, by zone "slow"']);
  });

  test.each([
    ["warn", "notice"],
    ["notice", "info"],
    ["info", "info"],
  ])("with rejections at %s, delays are logged at %s", async (rejection, delay) => {
    const site = await limitedSite(zone("1r/s"), `limit_req zone=z burst=1; limit_req_log_level ${rejection};`);
    await site.burstOf(3, 1000);
    expect(site.log.map(({ level }) => level)).toEqual([delay, rejection]);
  });
});

describe("a delayed request", () => {
  async function delayed(request: string) {
    const clock = new FakeClock();
    const source = sourceOf(`${zone("1r/s")} error_log error.log info; server { location / {
      limit_req zone=z burst=1;
      content_by_lua_block { ngx.req.read_body() ngx.print(ngx.req.get_body_data()) }
      log_by_lua_block { ngx.log(ngx.WARN, "ended: ", ngx.status, " ", ngx.var.limit_req_status) } } }`);
    const site = await serveSite(() => source, { runtime: { clock } });
    const logs = (text: string) =>
      expect.poll(() => readFileSync(join(source.configPrefix, "error.log"), "utf8"), PATIENTLY).toContain(text);
    await site.ask("GET /");
    const client = dial(site.port);
    client.send(requestBytes(request));
    await logs("delaying request");
    return { clock, client, logs };
  }

  test("keeps its body", async () => {
    const { clock, client } = await delayed("POST /\n\nsent early");
    clock.advance(1000);
    expect(parseResponse(await client.closed).body).toBe("sent early");
  });

  test.each(["GET /", "POST /\n\nunread"])("ends as 499 when its client leaves: %j", async (request) => {
    const { clock, client, logs } = await delayed(request);
    client.socket.destroy();
    await logs("ended: 499 DELAYED");
    await logs("client prematurely closed connection");
    expect(clock.pending).toBe(0);
  });
});

describe("a zone", () => {
  const http = (key = "$scheme", size = "1m") => `limit_req_zone ${key} zone=z:${size} rate=1r/m;`;
  const location = (limit: string) =>
    `location /limited { limit_req zone=z ${limit}; content_by_lua_block { ngx.print("worker ", ngx.worker.id()) } }`;

  test("is one for all workers", async () => {
    const server = `error_page 503 = /id; ${location("burst=99 nodelay")}`;
    const site = await serveConfig({ http: http(), server }, ["--workers", "2"]);
    const seen = new Set();
    await vi.waitFor(async () => expect(seen.add(await site.text("/id")).size).toBe(2), PATIENTLY);
    const answers = await Promise.all(Array.from({ length: 150 }, () => site.text("/limited")));
    const passed = answers.filter((answer) => answer.startsWith("worker"));
    const workers = new Set(answers.map((answer) => /\d/.exec(answer)[0]));
    expect([passed.length, workers.size]).toEqual([100, 2]);
  });

  test.each(MODES.slice(0, 2))("is kept over a reload %s, unless its size changes", async (_, args) => {
    const site = await serveConfig({ http: http(), server: location("") }, args);
    expect(await site.text("/limited")).toBe("worker 0");
    expect(await site.reload({})).toBe("reloaded");
    expect(await site.text("/limited")).toContain("503");
    expect(await site.reload({ http: http("$host") })).toContain(
      'limit_req "z" uses the "$host" key while previously it used the "$scheme" key',
    );
    expect(await site.reload({ http: http("$host", "2m") })).toBe("reloaded");
    expect(await site.text("/limited")).toBe("worker 0");
  });
});

test.each([
  ["limit_req_zone $uri zone=a rate=1r/s;", 'invalid zone size "zone=a"'],
  ["limit_req_zone $uri zone=a:big rate=1r/s;", 'invalid zone size "zone=a:big"'],
  ["limit_req_zone $uri zone=a:31k rate=1r/s;", 'zone "zone=a:31k" is too small'],
  ["limit_req_zone $uri zone=a:1m rate=0r/s;", 'invalid rate "rate=0r/s"'],
  ["limit_req_zone $uri zone=a:1m rate=1r/h;", 'invalid rate "rate=1r/h"'],
  ["limit_req_zone $uri zone=a:1m sync;", 'invalid parameter "sync"'],
  ["limit_req_zone $uri zone=:1m rate=1r/s;", '"limit_req_zone" must have "zone" parameter'],
  ["limit_req_zone $uri zone=z:32k rate=1r/s;", 'limit_req_zone "z" is already bound to key "$host"'],
  ["limit_req_zone $nothing zone=a:1m rate=1r/s;", 'unknown "nothing" variable'],
  ["lua_shared_dict z 1m;", 'the shared memory zone "z" is already declared for a different use'],
  ["lua_shared_dict d 1m; limit_req zone=d;", 'the shared memory zone "d" is already declared for a different use'],
  ["limit_req zone=absent;", 'zero size shared memory zone "absent"'],
  ["limit_req burst=1;", '"limit_req" must have "zone" parameter'],
  ["limit_req zone=z burst=0;", 'invalid burst value "burst=0"'],
  ["limit_req zone=z delay=x;", 'invalid delay value "delay=x"'],
  ["limit_req zone=z nodelay=1;", 'invalid parameter "nodelay=1"'],
  ["limit_req zone=z; limit_req zone=z burst=1;", '"limit_req" directive is duplicate'],
  ["limit_req_status 399;", "must be between 400 and 599"],
  ["limit_req_log_level debug;", 'invalid value "debug"'],
])("%s is a mistake", (line, message) => {
  const { problems } = inspectSite(sourceOf(`${zone("1r/s")}\n${line}`));
  expect(problems.map((problem) => problem.message)).toEqual([expect.stringContaining(message)]);
});
