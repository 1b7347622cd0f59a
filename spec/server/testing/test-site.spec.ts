import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startSite, type TestSiteOptions } from "../../../server/testing/index.js";
import { folderWith } from "../../support/folder.js";

async function start(options: TestSiteOptions) {
  const site = await startSite(options);
  onTestFinished(() => site.close());
  return site;
}

test("injects requests, and keeps the log out of the configuration's files", async () => {
  const folder = folderWith({
    "nginx.conf": `error_log /no/such/folder/error.log; events {} http { access_log /no/such/folder/access.log; server {
      location /echo { content_by_lua_block {
        ngx.req.read_body() ngx.log(ngx.WARN, "é") ngx.say(ngx.var.arg_a, ngx.req.get_body_data())
      } } } }`,
  });
  const site = await start({ config: join(folder, "nginx.conf") });
  const response = await site.inject({ method: "POST", url: "/echo?a=1", payload: "x" });
  expect([response.statusCode, response.body]).toEqual([200, "1x\n"]);
  expect(site.log).toEqual([{ level: "warn", message: expect.stringMatching(/é$/) }]);
});

test("a repeated header keeps all its values", async () => {
  const site = await start({ locations: { "/": 'ngx.header["Set-Cookie"] = { "a=1", "b=2" }' } });
  expect((await site.inject("/")).headers["set-cookie"]).toEqual(["a=1", "b=2"]);
});

test("a minute's sleep, a timer and an expiry take no time", async () => {
  const site = await start({
    fakeClock: new Date("2040-01-01T00:00:00Z"),
    sharedDictionaries: { cache: "1m" },
    modules: { later: async () => {} },
    initWorker: "ngx.timer.every(25, function() ngx.shared.cache:incr('ticks', 1, 0) end)",
    locations: {
      "/slow":
        "ngx.shared.cache:set('k', 'v', 45) ngx.sleep(30) require('later')() ngx.sleep(30) ngx.print(ngx.utctime())",
    },
  });
  const response = site.inject("/slow");
  await site.advance(44_000);
  expect(site.dictionary("cache")).toEqual({ k: "v", ticks: 1 });
  await site.advance(16_000);
  expect((await response).body).toBe("2040-01-01 00:01:00");
  expect(site.dictionary("cache")).toEqual({ ticks: 2 });
});

test("a replaced location keeps its other phases, and can be put back", async () => {
  const site = await start({
    locations: {
      "/page": "ngx.print(ngx.location.capture('/api/a').body)",
      "/api/": { directives: "proxy_pass http://127.0.0.1:1;", headerFilter: "ngx.header.seen = 'yes'" },
    },
  });
  const restore = site.replaceLocation("/api/", "ngx.print('fake ', ngx.var.uri)");
  expect((await site.inject("/page")).body).toBe("fake /api/a");
  expect((await site.inject("/api/b")).headers.seen).toBe("yes");
  restore();
  site.replaceLocation("/api/a", "ngx.print('added')");
  expect(await site.run("return ngx.location.capture(...).body", "/page")).toEqual(["added"]);
});

test("a folder's index is replaced under both of its paths", async () => {
  const site = await start({ handlers: folderWith({ "a/index.lua": "ngx.print('real')" }) });
  const restore = site.replaceLocation("/a", "ngx.print('fake')");
  expect((await site.inject("/a/")).body).toBe("fake");
  restore();
  expect((await site.inject("/a/")).body).toBe("real");
});

test("a module is replaced and put back", async () => {
  const handlers = folderWith({
    "index.lua": "ngx.print(require('db').name())",
    "lib/db.lua": "return { name = function() return 'real' end }",
  });
  const site = await start({ handlers });
  const restore = site.replaceModule("db", { name: async () => "fake" });
  expect((await site.inject("/")).body).toBe("fake");
  restore();
  expect((await site.inject("/")).body).toBe("real");
});

test("misuse is named", async () => {
  const site = await start({ locations: { "/": "ngx.say(1)" } });
  await expect(site.advance(1)).rejects.toThrow("needs the option fakeClock");
  await expect(site.run("x x")).rejects.toThrow("run:1: '=' expected near 'x'");
  expect(() => site.dictionary("nosuch")).toThrow('no shared dictionary "nosuch"');
});
