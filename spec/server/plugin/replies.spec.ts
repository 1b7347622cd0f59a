// How a response and an error pass through Fastify's reply.

import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import Fastify from "fastify";
import { describe, expect, test } from "vitest";
import resty, { LuaRuntimeError } from "../../../server/index.js";
import { MAX_PAYLOAD } from "../../../server/transport/fastify/reply-outlet.js";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { ask, dial, requestBytes } from "../../support/site.js";

const CUT = "ngx.print('part') ngx.flush(true) ngx.exit(ngx.ERROR)";

const withHook = (content: string, onSend, options = {}) =>
  servePlugin({ locations: { "/": content }, ...options }, {}, (app) => app.addHook("onSend", onSend));

test.each([
  ["ngx.print('é') ngx.sleep(0.001) ngx.print('a')", "éa"],
  ["ngx.print('\\255')", Buffer.from([255])],
  ["ngx.header.content_length = 2 ngx.print('abc')", "ab"],
  ["ngx.exit(403)", expect.stringContaining("403 Forbidden")],
  ["ngx.exit(204)", undefined],
  ["ngx.print('a') ngx.flush()", expect.any(Readable)],
  [`ngx.print(("a"):rep(${MAX_PAYLOAD + 1}))`, expect.any(Readable)],
])("the payload of %s", async (content, expected) => {
  const payloads: unknown[] = [];
  const { app } = await withHook(content, async (_request, _reply, payload) => void payloads.push(payload));
  await app.inject("/");
  expect(payloads).toEqual([expected]);
});

test("output that is never flushed still arrives", async () => {
  const content = "ngx.print(('a'):rep(2000), '<end>') repeat ngx.sleep(0.01) until ngx.worker.exiting()";
  const client = dial((await servePlugin({ locations: { "/": content } })).port);
  client.send(requestBytes("GET /"));
  await client.sees("<end>");
});

test("what the hooks leave alone is as nginx sends it", async () => {
  const content = `ngx.status = 799 ngx.header["X-MiXed"] = { "1", "2" } ngx.header["X-Gone"] = "1"
    ngx.header["Content-Type"] = "application/json" ngx.print("{}")`;
  const { port } = await withHook(content, async (_, reply) => void reply.removeHeader("x-gone").header("x-new", 3));
  const client = dial(port);
  client.send(requestBytes("GET /"));
  expect((await client.closed).replace(/Date: .*\r\n/, "").split("\r\n")).toEqual([
    "HTTP/1.1 799 ",
    "Server: resty",
    "Content-Type: application/json",
    "Content-Length: 2",
    "Connection: close",
    "X-MiXed: 1",
    "X-MiXed: 2",
    "x-new: 3",
    "",
    "{}",
  ]);
});

test("the site's trailers follow a whole body", async () => {
  const { port } = await withHook("ngx.print('a')", async () => {}, { directives: "add_trailer X-Last 1;" });
  const client = dial(port);
  client.send(requestBytes("GET /"));
  expect(await client.closed).toMatch(/a\r\n0\r\nX-Last: 1\r\n\r\n$/);
});

test("a response with no type gets none", async () => {
  const { port } = await withHook("ngx.print('a')", async () => {}, { directives: "default_type '';" });
  expect((await ask(port, "GET /")).headers).not.toHaveProperty("content-type");
});

describe.each([
  ["a whole body", "ngx.print('lua')"],
  ["a stream", "ngx.print('l') ngx.flush(true) ngx.sleep(0.001) ngx.print('ua')"],
])("a slow hook replaces %s", (_, content) => {
  const read = async (payload) => (typeof payload === "string" ? payload : text(payload));
  test.each([
    ["with text", async (payload) => `<${await read(payload)}é>`, "<luaé>"],
    ["with a stream", async (payload) => Readable.from(["<", await read(payload)]), "<lua"],
    ["with a Response", async (payload) => new Response(await read(payload), { status: 201 }), "lua"],
    ["unread", async () => Buffer.from("other"), "other"],
  ])("%s", async (_, replace, expected) => {
    const locations = { "/": { content, log: "print('logged ', ngx.status)" } };
    const hook = async (_request, reply, payload) => (await sleep(2), reply.code(201), replace(payload));
    const { url, log } = await withHook(content, hook, { locations });
    const response = await fetch(url);
    expect([response.status, await response.text()]).toEqual([201, expected]);
    await expect.poll(() => log.join()).toContain("logged 201");
  });
});

test("a writer that flushes waits for a client that does not read", async () => {
  const content = `for i = 1, 4096 do ngx.shared.d:set("sent", i) ngx.print(("a"):rep(65536))
    if not ngx.flush(true) then return end end`;
  const locations = { "/": content, "/sent": "ngx.print((ngx.shared.d:get('sent')))" };
  const hook = async (_request, _reply, payload) => payload.pipe?.(new PassThrough());
  const { app, port } = await withHook(content, hook, { locations, sharedDictionaries: { d: "1m" } });
  const client = dial(port);
  client.send(requestBytes("GET /"));
  await client.sees("aaaa");
  client.socket.pause();
  await sleep(300);
  expect(Number((await app.inject("/sent")).body)).toBeLessThan(1024);
  client.socket.destroy();
});

test("a slow hook's own stream is destroyed when the client leaves", async () => {
  const endless = new PassThrough();
  endless.write("begun");
  const client = dial((await withHook("ngx.print('a')", () => sleep(5, endless))).port);
  client.send(requestBytes("GET /"));
  await client.sees("begun");
  client.socket.resetAndDestroy();
  await expect.poll(() => endless.destroyed, { timeout: 10_000 }).toBe(true);
});

test("a whole body may be larger than maxMemory", async () => {
  const content = "for _ = 1, 4000 do ngx.print(('a'):rep(1000)) end";
  const { app } = await withHook(content, async () => {}, { limits: { maxMemory: "2m" } });
  expect((await app.inject("/")).body).toHaveLength(4_000_000);
});

test("a cut is an error to a hook that reads the stream, and passes one that pipes it", async () => {
  const reading = await withHook(CUT, async (_request, _reply, payload) => payload.pipe && text(payload));
  expect((await ask(reading.port, "GET /")).status).toBe(500);
  const piping = await withHook(CUT, async (_request, _reply, payload) => payload.pipe(new PassThrough()));
  expect(await ask(piping.port, "GET /")).toMatchObject({ body: "part", complete: false });
});

test.each([
  ["throws", async () => Promise.reject(new Error("no"))],
  ["sets an invalid header", async (_, reply) => void (reply.statusCode === 200 && reply.header("x", "a\nb"))],
])("a hook that %s is an error, and the connection goes on", async (_, hook) => {
  const client = dial((await withHook("ngx.print('a')", hook)).port);
  client.send(`GET / HTTP/1.1\r\nHost: a\r\n\r\n${requestBytes("GET /")}`);
  expect((await client.closed).match(/HTTP\/1.1 \d+/g)).toEqual(["HTTP/1.1 500", "HTTP/1.1 500"]);
});

test("handlerTimeout answers, and stops the handler", async () => {
  const locations = { "/": { content: "ngx.sleep(1000)", log: "print('logged ', ngx.status)" } };
  const { app, log } = await servePlugin({ locations }, { handlerTimeout: 20 });
  expect((await app.inject("/")).statusCode).toBe(503);
  await expect.poll(() => log.join()).toContain("logged 503");
});

describe("a Lua error", () => {
  async function serve(prepare, options = {}) {
    const seen: Error[] = [];
    const handlers = folderWith({
      "early.lua": "ngx.header.x_lua = 1 error('secret')",
      "late.lua": "ngx.say('begun') error('secret')",
      "syntax.lua": "secret secret",
      "status.lua": "ngx.exit(500)",
      "page.lua": "ngx.print('our page')",
    });
    const served = await servePlugin({ handlers, ...options }, {}, (app) => {
      app.addHook("onError", async (_request, _reply, error) => void seen.push(error));
      app.addHook("onSend", async (_request, reply) => void reply.header("x-hook", "1"));
      prepare(app);
    });
    return { seen, get: (path: string) => ask(served.port, `GET ${path}`) };
  }
  const answer = (error, _request, reply) => reply.code(502).send({ value: error.value });
  const withHandler = (app) => app.setErrorHandler(answer);

  test.each(["/early", "/late", "/syntax"])("reaches onError and the error handler: %s", async (path) => {
    const { get, seen } = await serve(withHandler);
    expect(await get(path)).toMatchObject({ status: 502, body: expect.stringContaining("secret"), complete: true });
    expect(seen).toEqual([expect.any(LuaRuntimeError)]);
  });

  test("keeps its value, for a handler that is set after the plugin too", async () => {
    const app = Fastify();
    await app.register(resty, { directives: "error_log stderr emerg;", locations: { "/": "error({ code = 7 })" } });
    withHandler(app);
    expect((await app.inject("/")).body).toBe('{"value":{"code":7}}');
    await app.close();
  });

  test("with no handler gets the site's page or a cut, and never the message", async () => {
    const { get, seen } = await serve(() => {});
    const { status, headers, body } = await get("/early");
    expect({ status, headers }).toMatchObject({
      status: 500,
      headers: { "content-type": "text/html", "x-hook": "1", "x-lua": "1" },
    });
    expect(body).toContain("<h1>500 Internal Server Error</h1>");
    expect((await get("/late")).status).toBe(0);
    expect(seen.map(({ message }) => message)).toEqual([1, 2].map(() => expect.stringMatching(/\.lua:1: secret$/)));
  });

  test.each([
    ["error_page takes it", "/early", { directives: "error_page 500 /page;" }, "our page"],
    ["it is only a status", "/status", {}, "500 Internal Server Error"],
  ])("is not one when %s", async (_, path, options, expected) => {
    const { get, seen } = await serve(withHandler, options);
    expect([await get(path), seen]).toMatchObject([{ status: 500, body: expect.stringContaining(expected) }, []]);
  });

  test("gets the page of dev", async () => {
    const { get, seen } = await serve(withHandler, { dev: true });
    expect([(await get("/early")).body, seen.length]).toEqual([expect.stringContaining("Traceback"), 1]);
  });
});
