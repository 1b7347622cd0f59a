// A Lua route and a JavaScript route that do the same thing, under Fastify's popular plugins.

import { once } from "node:events";
import { gunzipSync, gzipSync } from "node:zlib";
import compress from "@fastify/compress";
import cookie from "@fastify/cookie";
import cors from "@fastify/cors";
import csrf from "@fastify/csrf-protection";
import etag from "@fastify/etag";
import formbody from "@fastify/formbody";
import helmet from "@fastify/helmet";
import jwt from "@fastify/jwt";
import multipart from "@fastify/multipart";
import rateLimit from "@fastify/rate-limit";
import session from "@fastify/session";
import fastifyStatic from "@fastify/static";
import websocket from "@fastify/websocket";
import Fastify from "fastify";
import { Readable } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import resty, { luaReply, luaRequest } from "../../../server/index.js";
import { folderWith } from "../../support/folder.js";
import { dial } from "../../support/site.js";

const TYPE = "text/plain; charset=utf-8";
const SECRET = "a secret of no fewer than thirty-two characters";
const OF_THE_SERVER = ["server", "date", "connection", "keep-alive"];

/** Serves `/js` and `/lua`. `alike` runs a client's steps against each, and gives the result if it is the same. */
async function pair(prepare, javaScript, lua: string, modules = {}) {
  const app = Fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  await prepare(app);
  app.all("/js", javaScript);
  await app.register(resty, { modules, directives: `default_type "${TYPE}";`, locations: { "= /lua": lua } });
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  const clientOf = (path: string) => async (init?: RequestInit) => {
    const response = await fetch(url + path, init);
    const headers = Object.fromEntries([...response.headers].filter(([name]) => !OF_THE_SERVER.includes(name)));
    return { status: response.status, headers, body: await response.text() };
  };
  async function alike(steps) {
    const expected = await steps(clientOf("/js"), "/js");
    expect(await steps(clientOf("/lua"), "/lua")).toEqual(expected);
    return expected;
  }
  return { app, alike };
}

const hello = [async () => "héllo", "ngx.print('héllo')"] as const;
const cookieOf = ({ headers }) => ({ cookie: headers["set-cookie"].split(";")[0] });

test("cookie", async () => {
  const { alike } = await pair(
    async (app) => {
      await app.register(cookie, { secret: SECRET });
      app.addHook("preHandler", async (_, reply) => void reply.setCookie("hook", "1", { signed: true }));
    },
    async (request, reply) => reply.setCookie("own", "2").send(request.cookies.sent),
    `local fastify = require "resty.fastify"
     fastify.reply():setCookie("own", "2")
     ngx.print(fastify.request().cookies.sent)`,
  );
  expect(await alike((get) => get({ headers: { cookie: "sent=a%20b" } }))).toMatchObject({
    body: "a b",
    headers: { "set-cookie": expect.stringContaining("own=2") },
  });
});

test.each([
  [
    "Lua",
    `local session = require("resty.fastify").request().session
    ngx.sleep(0.001)
    session.visits = (session.visits or 0) + 1
    ngx.print(session.visits)`,
  ],
  ["a module", `ngx.sleep(0.001) ngx.print(require("visit")()) ngx.flush()`],
])("session, from %s", async (_, lua) => {
  const visit = ({ session }) => (session.visits = (session.visits ?? 0) + 1);
  const { alike } = await pair(
    (app) => app.register(cookie).register(session, { secret: SECRET, cookie: { secure: false } }),
    async (request) => `${visit(request)}`,
    lua,
    { visit: () => visit(luaRequest()) },
  );
  const visits = await alike(async (get) => {
    const first = await get();
    const headers = cookieOf(first);
    return [first.body, (await get({ headers })).body, (await get({ headers })).body, (await get()).body];
  });
  expect(visits).toEqual(["1", "2", "3", "1"]);
});

test("csrf-protection, with the token in a header, a form or JSON", async () => {
  const { alike } = await pair(
    async (app) => {
      await app.register(cookie).register(formbody).register(csrf);
      app.addHook("preHandler", (request, reply, done) =>
        request.method === "POST" ? app.csrfProtection(request, reply, done) : done(),
      );
    },
    async (request, reply) => (request.method === "GET" ? reply.generateCsrf() : "taken"),
    `ngx.print(ngx.req.get_method() == "GET" and require("token")() or "taken")`,
    { token: () => luaReply().generateCsrf() },
  );
  const answers = await alike(async (send) => {
    const form = await send();
    const post = (headers, body?) => send({ method: "POST", headers: { ...cookieOf(form), ...headers }, body });
    return [
      await post({ "csrf-token": form.body }),
      await post({}, new URLSearchParams({ _csrf: form.body })),
      await post({ "content-type": "application/json" }, JSON.stringify({ _csrf: form.body })),
      await post({}, new URLSearchParams({ _csrf: "forged" })),
    ];
  });
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 403]);
});

test.each([
  ["a short body", async () => "x", "ngx.print('x')", undefined],
  ["a long body", async () => "x".repeat(5000), "for _ = 1, 50 do ngx.print(('x'):rep(100)) ngx.sleep(0) end", "gzip"],
  [
    "a stream",
    (_, reply) => reply.type(TYPE).send(Readable.from(["a", "b"])),
    "ngx.print('a') ngx.flush(true) ngx.sleep(0.001) ngx.print('b')",
    "gzip",
  ],
])("compress, with %s", async (_, javaScript, lua, encoding) => {
  const { alike } = await pair((app) => app.register(compress), javaScript, lua);
  const { headers } = await alike((get) => get({ headers: { "accept-encoding": "gzip" } }));
  expect(headers["content-encoding"]).toBe(encoding);
});

test("compress, with a compressed request and with what the site has compressed", async () => {
  const { app, alike } = await pair(
    (app) => app.register(compress, { threshold: 0 }),
    async ({ body }) => body,
    "ngx.req.read_body() ngx.print(ngx.req.get_body_data())",
  );
  const headers = { "content-encoding": "gzip", "content-type": "text/plain", "accept-encoding": "gzip" };
  expect((await alike((send) => send({ method: "POST", headers, body: gzipSync("sent") }))).body).toBe("sent");

  const other = Fastify();
  await other.register(compress, { threshold: 0 });
  await other.register(resty, { directives: "gzip on; gzip_types *;", locations: { "/": "ngx.print('once')" } });
  expect(`${gunzipSync((await other.inject({ url: "/", headers })).rawPayload)}`).toBe("once");
  await Promise.all([app.close(), other.close()]);
});

test("etag", async () => {
  const { alike } = await pair((app) => app.register(etag), ...hello);
  const [first, second] = await alike(async (get) => {
    const whole = await get();
    const { status, headers, body } = await get({ headers: { "if-none-match": whole.headers.etag } });
    return [whole, { status, etag: headers.etag, body }];
  });
  expect(second).toEqual({ status: 304, etag: first.headers.etag, body: "" });
});

test("cors", async () => {
  const { alike } = await pair((app) => app.register(cors, { origin: true }), ...hello);
  const headers = { origin: "https://a.test", "access-control-request-method": "POST" };
  const answers = await alike(async (send) => [await send({ headers }), await send({ method: "OPTIONS", headers })]);
  const allowed = { "access-control-allow-origin": "https://a.test" };
  expect(answers).toMatchObject([200, 204].map((status) => ({ status, headers: allowed })));
});

test("helmet", async () => {
  const { alike } = await pair((app) => app.register(helmet), ...hello);
  expect((await alike((get) => get())).headers["x-frame-options"]).toBe("SAMEORIGIN");
});

test("jwt", async () => {
  const { app, alike } = await pair(
    async (app) => {
      await app.register(jwt, { secret: SECRET });
      app.addHook("onRequest", async (request) => void (await request.jwtVerify()));
    },
    async ({ user }) => user.name,
    `ngx.print(require("resty.fastify").request().user.name)`,
  );
  const headers = { authorization: `Bearer ${app.jwt.sign({ name: "Zoë" })}` };
  const answers = await alike(async (get) => [await get(), await get({ headers })]);
  expect(answers).toMatchObject([{ status: 401 }, { status: 200, body: "Zoë" }]);
});

test("rate-limit, which throws what is no Error", async () => {
  const errorResponseBuilder = () => ({ statusCode: 429, slow: "down" });
  const options = { max: 1, timeWindow: "1 hour", keyGenerator: ({ url }) => url, errorResponseBuilder };
  const { alike } = await pair((app) => app.register(rateLimit, options), ...hello);
  const summary = ({ status, headers, body }) => [status, headers["x-ratelimit-remaining"], body];
  expect(await alike(async (get) => [await get(), await get()].map(summary))).toEqual([
    [200, "0", "héllo"],
    [429, "0", '{"statusCode":429,"slow":"down"}'],
  ]);
});

test("multipart", async () => {
  const { alike } = await pair(
    (app) => app.register(multipart),
    async (request) => `${await (await request.file()).toBuffer()}`,
    `local form = assert(require("resty.upload"):new(4096))
     repeat
       local kind, data = form:read()
       if kind == "body" then ngx.print(data) end
     until kind == "eof"`,
  );
  const body = new FormData();
  body.set("file", new Blob(["the file"]), "a.txt");
  expect((await alike((send) => send({ method: "POST", body }))).body).toBe("the file");
});

test("formbody", async () => {
  const { alike } = await pair(
    (app) => app.register(formbody),
    async ({ body }) => body.a.join(),
    `ngx.req.read_body() ngx.print(table.concat(ngx.req.get_post_args().a, ","))`,
  );
  expect((await alike((send) => send({ method: "POST", body: new URLSearchParams("a=1&a=é") }))).body).toBe("1,é");
});

test("static, at the root", async () => {
  const root = folderWith({ "file.txt": "a file", js: "hidden", lua: "hidden" });
  const { app, alike } = await pair((app) => app.register(fastifyStatic, { root }), ...hello);
  expect((await alike((get) => get())).body).toBe("héllo");
  expect([(await app.inject("/file.txt")).body, (await app.inject("/none")).statusCode]).toEqual(["a file", 404]);
});

test.each(["before", "after"])("websocket, registered %s the site", async (order) => {
  const app = Fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  const echo = `ngx.status = 101 ngx.header.Upgrade = "lines" ngx.send_headers() ngx.flush(true)
    local socket = assert(ngx.req.socket(true))
    for _ = 1, 2 do socket:send("<" .. socket:receive() .. ">") end`;
  if (order === "before") await app.register(websocket);
  await app.register(resty, { locations: { "= /lua": echo, "= /plain": "ngx.print('plain')" } });
  if (order === "after") await app.register(websocket);
  app.get("/js", { websocket: true }, (socket) => socket.on("message", (text) => socket.send(`<${text}>`)));
  await app.listen({ host: "127.0.0.1", port: 0 });
  const upgrade = (path: string) => `GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: lines\r\n\r\n`;

  const client = dial(app.addresses()[0].port);
  client.send(`${upgrade("/lua")}early\n`);
  await client.sees("<early>");
  client.send("late\n");
  expect(await client.closed).toMatch(/^HTTP\/1.1 101 [^]*<early><late>$/);

  const refused = dial(app.addresses()[0].port);
  refused.send(upgrade("/plain"));
  expect(await refused.closed).toMatch(/Connection: close[^]*plain$/);

  const socket = await app.injectWS("/js");
  socket.send("ours");
  expect(`${await once(socket, "message").then(([text]) => text)}`).toBe("<ours>");
  socket.terminate();
});
