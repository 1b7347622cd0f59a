import { once } from "node:events";
import { connect, constants } from "node:http2";
import { expect, onTestFinished, test } from "vitest";
import { servePlugin } from "../../support/plugin.js";
import { serveSite } from "../../support/site.js";
import { answerOf } from "../../support/tls.js";

async function serve(content: string, directives = "", prepare?: Parameters<typeof servePlugin>[2]) {
  const { url, log } = await servePlugin({ locations: { "/": content }, directives }, { http2: true }, prepare);
  const session = connect(url).on("error", () => {});
  onTestFinished(() => session.destroy());
  const logged = (text: string) => expect.poll(() => log.join("\n"), { timeout: 10_000 }).toContain(text);
  return { session, logged, get: (headers = {}) => answerOf(session.request(headers).end()) };
}

test.each([
  "ngx.print('part') ngx.flush() ngx.exit(ngx.ERROR)",
  "ngx.print('part') ngx.flush(true) error('late')",
  "ngx.header.content_length = 9 ngx.print('part')",
])("a cut response resets its stream, after what was sent: %s", async (content) => {
  const { get } = await serve(content);
  expect(await get()).toMatchObject({ body: "part", reset: constants.NGHTTP2_INTERNAL_ERROR });
});

test.each(["ngx.exit(444)", "ngx.status = 600 ngx.print('a')"])("no answer is a reset: %s", async (content) => {
  const { get } = await serve(content);
  expect(await get()).toEqual({ headers: undefined, body: "", reset: constants.NGHTTP2_INTERNAL_ERROR });
});

test("any header that Node knows may be repeated", async () => {
  const names = Object.entries(constants)
    .filter(([key, name]) => key.startsWith("HTTP2_HEADER_") && !/^:|^content-length$/.test(`${name}`))
    .map(([, name]) => `add_header ${name} 1; add_header ${name} 2;`);
  const { get, logged } = await serve("ngx.print('ok')", names.join(""));
  const { headers, body, reset } = await get();
  expect({ body, reset }).toEqual({ body: "ok", reset: 0 });
  expect(headers).toMatchObject({ age: "1", "content-language": "1, 2", "set-cookie": ["1", "2"], vary: "1, 2" });
  expect(Object.keys(headers!).filter((name) => /^(upgrade|keep-alive|te|.*connection)$/.test(name))).toEqual([]);
  await logged('a "age" header was dropped');
});

test("what the application and Lua say of the connection is left out, and values are trimmed", async () => {
  const { get } = await serve("ngx.header.Upgrade = 'h2' ngx.print('ok')", "add_header A ' \xe9 ';", (app) => {
    app.addHook("onRequest", async (_, reply) => void reply.raw.setHeader("keep-alive", "1"));
  });
  expect(await get()).toMatchObject({ headers: { a: "\xc3\xa9" }, body: "ok", reset: 0 });
});

test.each([204, 205, 304])("a %d has no body", async (status) => {
  const { get } = await serve(`ngx.status = ${status} ngx.header.content_length = 1 ngx.print('a')`);
  expect(await get()).toMatchObject({ headers: { ":status": status }, body: "", reset: 0 });
});

test("HEAD has the length and no body, and reaches the log phase", async () => {
  const { get, logged } = await serve(
    "ngx.header.content_length = 1 ngx.print('a')",
    "log_by_lua_block { print('end') }",
  );
  expect(await get({ ":method": "HEAD" })).toMatchObject({ headers: { "content-length": "1" }, body: "", reset: 0 });
  await logged("end");
});

test("Lua sees one Cookie, and no pseudo-headers", async () => {
  const content = `local names = {}
    for name in pairs(ngx.req.get_headers()) do names[#names + 1] = name end
    table.sort(names)
    ngx.print(table.concat(names, ","), " ", ngx.req.get_headers().cookie, " ", ngx.var.cookie_b)`;
  const { get } = await serve(content, "ignore_invalid_headers off;");
  expect((await get({ cookie: ["a=1", "b=2"] })).body).toBe("cookie,host a=1; b=2 2");
});

test("the streams of a session are one connection", async () => {
  const { get } = await serve("ngx.print(ngx.var.connection, ' ', ngx.var.connection_requests)");
  const [id] = (await get()).body.split(" ");
  expect((await get()).body).toBe(`${id} 2`);
});

test("a GET may have a body with no length", async () => {
  const { session } = await serve("ngx.req.read_body() ngx.print(ngx.req.get_body_data())");
  expect((await answerOf(session.request({}, { endStream: false }).end("body"))).body).toBe("body");
});

test("a body with no length is proxied whole, even when it is not to be buffered", async () => {
  const backend = await serveSite(() => ({
    locations: { "/": "ngx.req.read_body() ngx.print(ngx.req.get_body_data())" },
  }));
  const directives = `proxy_pass http://127.0.0.1:${backend.port}; proxy_request_buffering off;`;
  const session = connect((await servePlugin({ locations: { "/": { directives } } }, { http2: true })).url);
  onTestFinished(() => session.destroy());
  expect((await answerOf(session.request({ ":method": "POST" }).end("body"))).body).toBe("body");
});

test.each(["keepalive_requests 1;", "keepalive_timeout 20ms;"])(
  "%s ends the session, after the answer",
  async (directive) => {
    const { session, get } = await serve("ngx.print('ok')", directive);
    const [response] = await Promise.all([get(), once(session, "goaway")]);
    expect(response).toMatchObject({ body: "ok", reset: 0 });
  },
);

test.each(["", "ngx.sleep(0.1)"])("an upload that breaks off is not taken for a whole body: %s", async (wait) => {
  const content = `print('reading') ${wait} ngx.req.read_body() ngx.status = 201`;
  const { session, logged } = await serve(content, "log_by_lua_block { print('status ', ngx.status) }");
  session
    .request({ ":method": "POST" })
    .on("error", () => {})
    .write("part");
  await logged("reading");
  session.destroy();
  await logged("status 400");
});

test("a client that is still sending gets its 413, and its stream ends", async () => {
  const { session } = await serve("ngx.req.read_body()", "client_max_body_size 1k;");
  const response = await answerOf(session.request({ ":method": "POST" }).end("x".repeat(1_000_000)));
  expect(response).toMatchObject({ headers: { ":status": 413 }, reset: 0 });
});

test("send_timeout ends the wait for a stream that is not read", async () => {
  const content = "ngx.print(('x'):rep(2 ^ 20)) print('flush: ', select(2, ngx.flush(true)))";
  const { session, logged } = await serve(content, "send_timeout 50ms;");
  session.request().on("error", () => {});
  await logged("flush: timeout");
});

test("lua_check_client_abort hears of a reset stream", async () => {
  const directives = "lua_check_client_abort on; log_by_lua_block { print('status ', ngx.status) }";
  const { session, logged } = await serve("print('waiting') ngx.sleep(1000)", directives);
  const stream = session.request();
  await logged("waiting");
  stream.close(constants.NGHTTP2_CANCEL);
  await once(stream, "close");
  await logged("status 499");
});
