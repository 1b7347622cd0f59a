import { afterAll, beforeAll, expect, it } from "vitest";
import { startProgram, startServer } from "../support/command.js";
import { type RedisProcess, startRedis } from "../support/redis.js";

let redis: RedisProcess;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis.stop());

const serveExamples = (port: number | "") =>
  startServer(["scripts/examples"], { env: { REDIS_HOST: redis.host, REDIS_PORT: String(port) } });

async function answer(url: string) {
  const response = await fetch(url);
  return [response.status, await response.json()];
}

it("serves the examples that need no Redis, and explains the others", async () => {
  const { url, text } = await serveExamples("");
  const links = [...(await text("/")).matchAll(/href="(.*?)"/g)].map((match) => match[1]);
  const statuses = await Promise.all(links.map(async (link) => (await fetch(url + link)).status));
  expect(statuses).toEqual([200, 200, 504, 200, 503, 503]);

  const answers = ["users", "orders", "stock"].map((name) => `answer from ${name}`);
  expect(await answer(`${url}/wait-all`)).toEqual([200, { answers, seconds: expect.any(Number) }]);
  expect(await answer(`${url}/first-answer`)).toEqual([200, { winner: "near mirror" }]);
  expect(await text("/first-answer?timeout=nan")).toBe("400");
  expect(await text("/page")).toMatch(/<header>answer from header[^]*from article[^]*from footer/);
  expect(await text("/_backend/users")).toBe("404");
  expect(await answer(`${url}/limited`)).toEqual([503, { error: "this example needs Redis: set REDIS_PORT" }]);
});

it("shares one cache and one rate limit between two servers", async () => {
  const [one, two] = await Promise.all([serveExamples(redis.port), serveExamples(redis.port)]);
  const value = "answer from catalogue about thé";
  expect(await answer(`${one.url}/cache/thé`)).toEqual([200, { value, cached: false }]);
  expect(await answer(`${two.url}/cache/thé`)).toEqual([200, { value, cached: true }]);

  const responses = await Promise.all(
    [one, two, one, two, one, two, one, two].map(({ url }) => fetch(`${url}/limited`)),
  );
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 429, 429, 429]);
  expect(responses.find(({ ok }) => !ok)?.headers.get("retry-after")).toMatch(/^\d+$/);
});

async function openShop(env = {}) {
  const shop = startProgram(process.execPath, ["scripts/examples/shop.js"], { env: { PORT: "0", ...env } });
  const [, url] = await shop.printed(/Listening on (\S+)\n/);
  const add = (item: string, cookie = "") => fetch(`${url}/shop/cart/${item}`, { method: "POST", headers: { cookie } });
  return { url, add };
}

it("the shop keeps a cart in the session, and prices it by its rule", async () => {
  const { url, add } = await openShop();
  const first = await add("tea");
  const [cookie] = first.headers.getSetCookie()[0].split(";");
  const totals = [await first.json()];
  for (const item of ["tea", "cake", "tea"]) totals.push(await (await add(item, cookie)).json());
  expect(totals).toEqual([400, 800, 1450, 1450].map((total, index) => ({ items: index + 1, total })));
  expect(await (await fetch(`${url}/cart`, { headers: { cookie } })).json()).toHaveLength(4);
  expect([(await add("gold")).status, await (await add("cake")).json()]).toEqual([404, { items: 1, total: 650 }]);
});

it.each(["while true do end", "return #io.open('package.json'):read('*a')"])("the shop survives %s", async (RULE) => {
  const { url, add } = await openShop({ RULE });
  expect([(await add("tea")).status, (await fetch(`${url}/cart`)).status]).toEqual([500, 200]);
});
