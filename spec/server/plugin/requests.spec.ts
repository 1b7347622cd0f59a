// What the application's options, routes and hooks mean for a request to Lua.

import { Readable } from "node:stream";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import resty, { luaRequest } from "../../../server/index.js";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { ask } from "../../support/site.js";

const ECHO_BODY = "ngx.req.read_body() ngx.print(ngx.req.get_body_data())";

test.each([
  [true, "192.0.2.1, 192.0.2.2", "192.0.2.1"],
  ["127.0.0.1", "192.0.2.1, 192.0.2.2", "192.0.2.2"],
  [true, "nonsense", "127.0.0.1"],
  [false, "192.0.2.1", "127.0.0.1"],
])("trustProxy %j with %j", async (trustProxy, forwarded, expected) => {
  const { port } = await servePlugin({ locations: { "/": "ngx.print(ngx.var.remote_addr)" } }, { trustProxy });
  expect((await ask(port, `GET /\nX-Forwarded-For: ${forwarded}`)).body).toBe(expected);
});

test("bodyLimit holds, unless the site names its own", async () => {
  const locations = { "/": ECHO_BODY, "/own": { content: ECHO_BODY, directives: "client_max_body_size 20;" } };
  const { app } = await servePlugin({ locations }, { bodyLimit: 10 });
  const status = async (url: string, payload) =>
    (await app.inject({ method: "POST", url, payload, headers: { "content-type": "application/json" } })).statusCode;
  const [ten, eleven] = ["1".repeat(10), "1".repeat(11)];
  expect([await status("/", ten), await status("/", eleven), await status("/", Readable.from([eleven]))]).toEqual([
    200, 413, 413,
  ]);
  expect([await status("/own", eleven), await status("/own", eleven + ten)]).toEqual([200, 413]);
});

test("a prefix may have parameters, and routes bear their own names", async () => {
  const seen: unknown[] = [];
  const handlers = folderWith({
    "index.lua": "ngx.print('index of ', ngx.var.shop)",
    "_part.lua": "ngx.print(ngx.var.uri)",
    "users/[user-id].lua": `ngx.print(ngx.var.shop, " ", ngx.var.uri, " ", ngx.location.capture("/_part").body)`,
  });
  const site = { handlers, prefix: "/shops/:shop", directives: "add_header X-Shop $shop;" };
  const { port } = await servePlugin(site, {}, (app) =>
    app.addHook("onRequest", async ({ routeOptions, params }) => void seen.push([routeOptions.url, { ...params }])),
  );
  expect(await ask(port, "GET /shops/a%20b//users/7")).toMatchObject({
    body: "a b /users/7 /_part",
    headers: { "x-shop": "a b" },
  });
  expect((await ask(port, "GET /shops/b")).body).toBe("index of b");
  expect(seen).toEqual([
    ["/shops/:shop/users/:user_id", { shop: "a b", user_id: "7" }],
    ["/shops/:shop", { shop: "b" }],
  ]);
  for (const path of ["/shops//users/7", "/shops/a/_part", "/other/a/users/7"]) {
    expect((await ask(port, `GET ${path}`)).status).toBe(404);
  }
});

test("a hook's content-type reaches Lua, and the hooks see one that Fastify cannot parse", async () => {
  const seen: unknown[] = [];
  const { port } = await servePlugin({ locations: { "/": "ngx.print(ngx.var.content_type)" } }, {}, (app) => {
    app.addHook("onRequest", async ({ headers, url }) => void (url === "/set" && (headers["content-type"] = "a/b")));
    app.addHook("preHandler", async ({ headers }) => void seen.push(headers["content-type"]));
  });
  expect((await ask(port, "POST /set\nContent-Type: c/d\n\nx")).body).toBe("a/b");
  expect((await ask(port, "POST /\nContent-Type: ?\n\nx")).body).toBe("?");
  expect(seen).toEqual(["a/b", "?"]);
});

test("hooks get JSON parsed, and Lua gets it as it was sent", async () => {
  const seen: unknown[] = [];
  const { port } = await servePlugin({ locations: { "/": ECHO_BODY } }, {}, (app) =>
    app.addHook("preHandler", async ({ body }) => void seen.push(body)),
  );
  for (const body of ['{ "a" : 1 }', "{\xff", '{"__proto__":1}']) {
    expect((await ask(port, `POST /\nContent-Type: application/json\n\n${body}`)).body).toBe(body);
  }
  expect(seen).toEqual([{ a: 1 }, undefined, undefined]);
});

test("inject may stream a body, or send none", async () => {
  const { app } = await servePlugin({ locations: { "/": ECHO_BODY } });
  expect((await app.inject({ method: "POST", url: "/", payload: Readable.from(["a", "b"]) })).body).toBe("ab");
  expect((await app.inject({ method: "POST", url: "/" })).body).toBe("nil");
});

test("the application gains no methods, though the site takes them all", async () => {
  const app = Fastify();
  onTestFinished(() => app.close());
  const before = app.supportedMethods;
  const seen: string[] = [];
  app.addHook("onRequest", async ({ method }) => void seen.push(method));
  await app.register(resty, { locations: { "/": `ngx.print(ngx.req.get_method()) ${ECHO_BODY}` } });
  await app.register(resty, { prefix: "/inner", locations: { "/": "ngx.print('inner ', ngx.req.get_method())" } });
  app.all("/ours", async () => "ours");
  await app.listen({ host: "127.0.0.1", port: 0 });
  const { port } = app.addresses()[0];
  expect(app.supportedMethods).toEqual(before);
  expect((await ask(port, "PROPFIND //a\n\nx")).body).toBe("PROPFINDx");
  expect((await ask(port, "PURGE /inner/a")).body).toBe("inner PURGE");
  expect((await ask(port, "PROPFIND /ours")).status).toBe(404);
  expect(seen).toEqual(["PROPFIND", "PURGE", "PROPFIND"]);
});

test.each([
  ["before", false],
  ["after", false],
  ["after", true],
])("the application's GET /api, declared %s a site under /api", async (order, ignoreTrailingSlash) => {
  const app = Fastify({ routerOptions: { ignoreTrailingSlash } });
  onTestFinished(() => app.close());
  if (order === "before") app.get("/api", async () => "ours");
  await app.register(resty, { prefix: "/api", handlers: folderWith({ "index.lua": "ngx.print('lua')" }) });
  if (order === "after") app.get("/api", async () => "ours");
  const body = async (method, url: string) => (await app.inject({ method, url })).body;
  expect([await body("GET", "/api"), await body("POST", "/api")]).toEqual(["ours", "lua"]);
  expect(await body("GET", "/api/")).toBe(ignoreTrailingSlash ? "ours" : "lua");
});

test("each request and its captures reach their own Fastify request, and a timer none", async () => {
  const locations = {
    "/": `ngx.sleep(0.01 / ngx.var.arg_n) ngx.print(require("id")(), ngx.location.capture("/part").body)`,
    "/part": `ngx.print(require("resty.fastify").request().id)`,
  };
  const initWorker = `ngx.timer.at(0, function() print(select(2, pcall(require("id")))) end)`;
  const modules = { id: () => luaRequest().id };
  const { app, log } = await servePlugin({ locations, initWorker, modules }, { genReqId: ({ url }) => url.at(-1) });
  const responses = await Promise.all([app.inject("/?n=1"), app.inject("/?n=2")]);
  expect(responses.map(({ body }) => body)).toEqual(["11", "22"]);
  expect(log.join()).toContain("no Fastify request is being served");
  expect(luaRequest).toThrow("luaRequest() works only in a function that Lua called");
});
