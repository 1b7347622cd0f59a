import { readFileSync } from "node:fs";
import { connect } from "node:http2";
import { join } from "node:path";
import { Writable } from "node:stream";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import resty from "../../../server/plugin.js";
import { folderWith } from "../../support/folder.js";
import { ask } from "../../support/site.js";

function application(options = {}) {
  const app = Fastify(options);
  onTestFinished(() => app.close());
  return app;
}

const quiet = { directives: "error_log stderr emerg;" };
const ECHO_BODY = "ngx.req.read_body() ngx.print(ngx.req.get_body_data(), ngx.var.content_type)";

test("inline locations run their phases", async () => {
  const app = application();
  await app.register(resty, {
    init: "ngx.shared.counts:set('n', 40)",
    sharedDictionaries: { counts: "1m" },
    locations: {
      "= /a": {
        rewrite: "ngx.shared.counts:incr('n', 1)",
        access: "if ngx.var.arg_deny then ngx.exit(403) end",
        content: "ngx.print('é', ngx.shared.counts:get('n'))",
        headerFilter: "ngx.header['Set-Cookie'] = { 'a=1', 'b=2' }",
        directives: "default_type application/json;",
      },
      "~ ^/b/(\\d+)$": "ngx.print(ngx.var[1])",
    },
  });
  const response = await app.inject("/a");
  expect(response.body).toBe("é41");
  expect(response.headers).toMatchObject({ "set-cookie": ["a=1", "b=2"], "content-type": "application/json" });
  expect((await app.inject("/a?deny=1")).statusCode).toBe(403);
  expect((await app.inject("/b/7")).body).toBe("7");
});

test("wrong options are named", async () => {
  await expect(application().register(resty, { handler: "x" })).rejects.toThrow('no option "handler"');
  await expect(application().register(resty, {})).rejects.toThrow("needs one of");
  await expect(application().register(resty, { locations: { "/": { acess: "" } } })).rejects.toThrow('"acess"');
  const failing = { ...quiet, locations: {}, init: "error('at start')" };
  await expect(application().register(resty, failing)).rejects.toThrow("at start");
});

test("under a prefix, paths and captures are the site's own, and the rest is the application's", async () => {
  const app = application();
  const handlers = folderWith({
    "index.lua": "ngx.print('index')",
    "_part.lua": "ngx.print(ngx.var.uri)",
    "users/[id].lua": "ngx.print(ngx.var.uri, ' ', ngx.var.request_uri, ' ', ngx.location.capture('/_part').body)",
  });
  await app.register(resty, { handlers, prefix: "/lua" });
  app.setNotFoundHandler((_, reply) => reply.code(404).send("ours"));
  await app.listen({ host: "127.0.0.1", port: 0 });
  const text = async (path: string) => (await ask(app.addresses()[0].port, `GET ${path}`)).body;
  expect(await text("/lua/users/1?a")).toBe("/users/1 /lua/users/1?a /_part");
  expect(await text("/lua//x/../users/1")).toMatch(/^\/users\/1 /);
  expect([await text("/lua"), await text("/lua/")]).toEqual(["index", "index"]);
  for (const path of ["/users/1", "/lua/none", "/lua/_part", "/lua/users/..%2f_part", "/lua/../users/1"]) {
    expect(await text(path)).toBe("ours");
  }
});

test("each registration has its own Lua world and its own hooks", async () => {
  const app = application();
  const counter = "ngx.print((ngx.shared.d:incr('n', 1, 0)))";
  const site = (path: string) => ({ locations: { [path]: counter }, sharedDictionaries: { d: "1m" } });
  await app.register(resty, site("/a"));
  await app.register(resty, site("/b"));
  await app.register(async (guarded) => {
    guarded.addHook("preHandler", async (_, reply) => reply.code(401).send());
    await guarded.register(resty, site("/c"));
  });
  const bodies = [];
  for (const path of ["/a", "/a", "/b"]) bodies.push((await app.inject(path)).body);
  expect(bodies).toEqual(["1", "2", "1"]);
  expect((await app.inject("/c")).statusCode).toBe(401);
});

test("the application may have a catch-all of its own, beside any number of sites", async () => {
  const app = application();
  await app.register(resty, { locations: { "~ \\.a$": "ngx.print('a')" } });
  await app.register(resty, { locations: { "~ \\.b$": "ngx.print('b')" } });
  app.get("/*", async () => "ours");
  const responses = await Promise.all(["/x.a", "/x.b", "/x.c"].map((url) => app.inject(url)));
  expect(responses.map(({ body }) => body)).toEqual(["a", "b", "ours"]);
});

test("the application's hooks run before any Lua, and what they set survives", async () => {
  const app = application();
  const statuses: number[] = [];
  app.addHook("onRequest", async (_, reply) => void reply.header("set-cookie", "app=1").raw.setHeader("x-raw", "1"));
  app.addHook("preHandler", async (request, reply) => {
    if (request.headers.authorization !== "key") return reply.code(401).send("no");
    request.headers["x-user"] = "ann";
    delete request.headers.authorization;
  });
  app.addHook("onResponse", async (_, reply) => void statuses.push(reply.statusCode));
  const content = `ngx.header["Set-Cookie"] = "lua=1"
    ngx.print(ngx.shared.d:incr("n", 1, 0), " ", ngx.var.http_x_user, " ", ngx.var.http_authorization)`;
  await app.register(resty, {
    ...quiet,
    sharedDictionaries: { d: "1m" },
    locations: { "/a": content, "/b": "error()" },
  });
  await app.listen({ host: "127.0.0.1", port: 0 });
  const { port } = app.addresses()[0];
  expect(await ask(port, "POST /a\nContent-Type: ?\n\nx")).toMatchObject({ status: 401, body: "no" });
  expect(await ask(port, "GET /a\nAuthorization: key\nX-User: forged")).toMatchObject({
    body: "1 ann nil",
    headers: { "set-cookie": "lua=1 | app=1", "x-raw": "1" },
  });
  expect(await ask(port, "GET /b\nAuthorization: key")).toMatchObject({ status: 500, headers: { "x-raw": "1" } });
  await expect.poll(() => statuses).toEqual([401, 200, 500]);
});

test("Lua gets any body raw, while the application's routes and parsers are as they were", async () => {
  const app = application();
  app.post("/before", async ({ body }) => ({ body }));
  await app.register(resty, { ...quiet, locations: { "/": ECHO_BODY } });
  app.post("/after", async ({ body }) => ({ body }));
  const post = (url: string, type: string, payload: string) =>
    app.inject({ method: "POST", url, payload, headers: { "content-type": type } });
  for (const url of ["/before", "/after"]) {
    expect((await post(url, "application/json", '{"a":1}')).json()).toEqual({ body: { a: 1 } });
    expect((await post(url, "a/b", "x")).statusCode).toBe(415);
  }
  for (const type of ["application/json", "a/b", "not a type"])
    expect((await post("/x", type, "{")).body).toBe(`{${type}`);
  expect((await app.inject({ method: "MKCOL", url: "/x", payload: "m" })).body).toBe("mnil");
  expect((await post("/x", "a/b", "x".repeat(1024 * 1024 + 1))).statusCode).toBe(413);
});

test("a capture reaches the application's routes, with the client's address and headers", async () => {
  const app = application();
  app.post("/api/:id", async ({ params, query, body, ip, headers }, reply) => {
    reply.code(201).header("x-made", "yes");
    return [params.id, query.q, body.n, ip, headers.cookie].join();
  });
  const content = `ngx.req.set_header("Content-Type", "application/json")
    local made, missing = ngx.location.capture_multi {
      { "/api/a b", { method = ngx.HTTP_POST, args = { q = "é" }, body = '{"n":1}' } }, { "/none" } }
    ngx.print(made.status, " ", made.header["X-Made"], " ", made.body, " ", missing.status)`;
  await app.register(resty, { prefix: "/lua", locations: { "= /page": content } });
  const response = await app.inject({ url: "/lua/page", remoteAddress: "192.0.2.7", headers: { cookie: "c=1" } });
  expect(response.body).toBe("201 yes a b,é,1,192.0.2.7,c=1 404");
});

test("messages go to Fastify's logger with the request's id", async () => {
  const lines: object[] = [];
  const stream = new Writable({ write: (line, _, done) => done(void lines.push(JSON.parse(line))) });
  const app = application({ logger: { level: "warn", stream }, genReqId: () => "the-id" });
  await app.register(resty, { locations: { "/": 'ngx.log(ngx.INFO, "quiet") ngx.log(ngx.ERR, "é")' } });
  await app.inject("/");
  expect(lines).toMatchObject([{ level: 50, reqId: "the-id", msg: expect.stringMatching(/: é$/) }]);
});

test("closing waits for what Lua is still doing", async () => {
  const app = application();
  const file = join(folderWith(), "error.log");
  await app.register(resty, {
    initWorker: "ngx.timer.at(1000, function(premature) print('<', premature, '>') end)",
    directives: `error_log ${file} notice; exit_worker_by_lua_block { print("<exit>") }`,
    locations: { "/": "ngx.eof() ngx.sleep(0.05) print('<after eof>')" },
  });
  await app.inject("/");
  await app.close();
  expect(readFileSync(file, "utf8").match(/<.*>/g)).toEqual(["<after eof>", "<true>", "<exit>"]);
});

test("closing gives up on a handler after worker_shutdown_timeout", async () => {
  const app = application();
  const location = 'location / { content_by_lua_block { ngx.eof() ngx.sleep(1000) } log_by_lua "error()"; }';
  const configPrefix = folderWith({
    "nginx.conf": `worker_shutdown_timeout 20ms; error_log error.log; server { ${location} }`,
  });
  await app.register(resty, { config: "nginx.conf", configPrefix });
  expect((await app.inject("/")).statusCode).toBe(200);
  await app.close();
  expect(readFileSync(join(configPrefix, "error.log"), "utf8")).toBe("");
});

test("an HTTP/2 application is served too", async () => {
  const app = application({ http2: true });
  await app.register(resty, { locations: { "/": `ngx.print(ngx.var.host, " ") ${ECHO_BODY}` } });
  const session = connect(await app.listen({ host: "127.0.0.1", port: 0 }));
  const stream = session.request({ ":method": "POST", ":path": "/", "content-type": "a/b" }).end("x");
  const body = Buffer.concat(await stream.toArray()).toString();
  session.destroy();
  expect(body).toBe("127.0.0.1 xa/b");
});

test("dev shows the error, the source and the traceback, all escaped; by default nothing", async () => {
  const handlers = folderWith({
    "run.lua": "-- <b>\nlocal function fail() error(ngx.req.get_uri_args().a) end\nfail()",
    "syntax.lua": "local a\nlocal <i>",
  });
  const app = application();
  await app.register(resty, { ...quiet, handlers, dev: true, prefix: "/dev" });
  await app.register(resty, { ...quiet, handlers });
  const { statusCode, body } = await app.inject("/dev/run?a=<script>");
  expect(statusCode).toBe(500);
  expect(body).toMatch(/run\.lua:2: &lt;script&gt;[^]*-- &lt;b&gt;\n<mark> +2 +local function fail[^]*stack traceback/);
  expect(body).not.toMatch(/<script>|<b>/);
  expect((await app.inject("/dev/syntax")).body).toMatch(/<mark> +2 +local &lt;i&gt;/);
  expect((await app.inject("/run?a=x")).body).not.toMatch(/run\.lua|fail/);
});
