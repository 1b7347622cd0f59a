import { expect, it, onTestFinished, vi } from "vitest";
import { compareAnswers, compareRefusals, exemptionOf } from "../../scripts/fuzz/nginx/compare.js";
import { generateScenario } from "../../scripts/fuzz/nginx/generator/index.js";
import { Product } from "../../scripts/fuzz/nginx/product.js";
import { formatDifference } from "../../scripts/fuzz/nginx/report.js";
import { formatDirectives } from "../../scripts/fuzz/nginx/scenario.js";
import { shrink } from "../../scripts/fuzz/nginx/shrink.js";
import { Site } from "../../scripts/fuzz/nginx/site.js";

vi.setConfig({ testTimeout: 120_000 });

const GET = { method: "GET", target: "/x", version: "1.1", headers: [], body: "" };

const scenarioOf = (...server) => ({ http: [], server, logged: [], files: [], requests: [GET] });
const location = (...texts) => ({ text: "location /", block: texts.map((text) => ({ text })) });
const lua = (phase, text) => ({ text: `${phase}_by_lua_block`, block: [{ text }] });

function startProduct() {
  const site = new Site(new Product());
  onTestFinished(() => site.close());
  return site;
}

async function answerOf(site, scenario) {
  expect(await site.load(scenario)).toBeUndefined();
  return site.ask(scenario.requests[0]);
}

it("makes the same scenario from the same seed, and others from other seeds", () => {
  expect(generateScenario(7)).toEqual(generateScenario(7));
  expect(new Set([1, 2, 3, 4].map((seed) => JSON.stringify(generateScenario(seed)))).size).toBe(4);
});

it("makes configurations that load", async () => {
  const site = startProduct();
  for (let seed = 1; seed <= 12; seed++) expect(await site.load(generateScenario(seed)), `${seed}`).toBeUndefined();
});

it("reports a configuration that one side refuses", async () => {
  const site = startProduct();
  const scenario = scenarioOf({ text: "no_such_directive on" });
  const atStart = await site.load(scenario);
  await site.load(scenarioOf());
  for (const refusal of [atStart, await site.load(scenario)]) {
    expect(compareRefusals(scenario, undefined, refusal)).toMatchObject({
      nginx: "accepted",
      ours: expect.stringContaining("no_such_directive"),
    });
  }
  expect(compareRefusals(scenario, atStart, atStart)).toBeUndefined();
});

it("reports a difference planted in each part of an answer, and none in ports and folders", async () => {
  const [one, other] = [startProduct(), startProduct()];
  const proxy = "proxy_pass http://127.0.0.1:BACKEND";
  const plain = { ...scenarioOf(location(proxy)), logged: ["$request_filename"] };
  const withServer = (...server) => ({ ...plain, server });
  const expected = await answerOf(one, plain);
  expect(expected).toMatchObject({ body: "GET /x HTTP/1.0\n", accessLog: "log PREFIX/html/x\n" });
  expect(compareAnswers(plain, expected, await answerOf(other, plain))).toBeUndefined();

  const planted = {
    status: withServer(location("return 403")),
    backend: withServer(location(proxy, "proxy_set_header X-One 1")),
    complete: withServer(location(proxy), lua("header_filter", "ngx.header.content_length = 99")),
    body: withServer(location(proxy), lua("body_filter", "ngx.arg[1] = ngx.arg[1]:lower()")),
    headers: withServer(location(proxy, "add_header X-Out 1")),
    records: withServer(location(proxy), lua("log", 'ngx.log(ngx.ERR, "record(1)record")')),
    accessLog: { ...plain, logged: ["$uri"] },
  };
  for (const [part, scenario] of Object.entries(planted)) {
    const difference = compareAnswers(plain, expected, await answerOf(other, scenario));
    expect(difference?.part).toBe(part);
    expect(exemptionOf(difference, true)).toBeUndefined();
  }
  expect(compareAnswers(plain, expected, "hang")).toMatchObject({ part: "survival", ours: "hang" });
});

it("prints a difference as a spec case that expects nginx's answer", async () => {
  const site = startProduct();
  const scenario = scenarioOf(location('return 200 "right"'));
  const expected = await answerOf(site, scenario);
  const actual = await answerOf(site, scenarioOf(location('return 200 "wrong"')));
  const text = formatDifference("planted", compareAnswers(scenario, expected, actual));
  expect(text).toContain('// body, ours:  "wrong"');
  expect(new Function(`return {\n${text}\n}`)()).toEqual({
    planted: { server: 'location / { return 200 "right"; }', requests: { "GET /x": { status: 200, body: "right" } } },
  });
});

it("shrinks a scenario to what a difference needs", async () => {
  const generated = generateScenario(1);
  const culprit = { text: "if ($a)", block: [{ text: "set $b 1" }, { text: 'echo "t[$a][$planted][$b]"' }] };
  const scenario = {
    ...generated,
    server: [...generated.server, { text: "location /z", block: [culprit] }],
    requests: [{ method: "POST", target: "//x%20y?q", version: "1.0", headers: ["A: 1", "B: 2"], body: "text" }],
  };
  const persists = async ({ server, requests }) =>
    formatDirectives(server).includes("$planted") && requests[0].headers.includes("B: 2");
  expect(await shrink(scenario, persists)).toEqual({
    ...scenarioOf({ text: "location /z", block: [{ text: 'echo "t[$planted]"' }] }),
    requests: [{ ...GET, headers: ["B: 2"] }],
  });
});
