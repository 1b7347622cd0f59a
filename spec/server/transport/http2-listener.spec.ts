import { once } from "node:events";
import { constants } from "node:http2";
import { describe, expect, test } from "vitest";
import { MAX_HEADER_LINES } from "../../../server/transport/http2/listener.js";
import { ask, dial } from "../../support/site.js";
import { answerOf, askHttp2, certificate, openSession, serveTls } from "../../support/tls.js";

/** `/hold` waits until `/free` has been asked for, and `/held` counts those that do. */
const GATE = `
  location /hold { content_by_lua_block {
    ngx.shared.gate:incr("held", 1, 0) repeat ngx.sleep(0.01) until ngx.shared.gate:get("open") ngx.print("freed") } }
  location /held { content_by_lua_block { ngx.print(ngx.shared.gate:get("held") or 0) } }
  location /free { content_by_lua_block { ngx.shared.gate:set("open", true) } }`;

async function serve(directives = "") {
  const served = await serveTls(`lua_shared_dict gate 1m; server { LISTEN; http2 on; ${GATE} ${directives} }`);
  const session = openSession(`http://127.0.0.1:${served.port}`);
  await once(session, "remoteSettings");
  const held = (count: number) =>
    expect.poll(async () => (await ask(served.port, "GET /held")).body, { timeout: 10_000 }).toBe(`${count}`);
  return { ...served, session, held, free: () => ask(served.port, "GET /free") };
}

test("a port in clear text serves both versions", async () => {
  const { session, port } = await serve("return 200 $server_protocol;");
  expect((await askHttp2(session)).body).toBe("HTTP/2.0");
  expect((await ask(port, "PRI /")).status).toBe(200);
  expect((await ask(port, "POST /\n\nbody")).body).toBe("HTTP/1.1");
});

test("with the directive, each server of an address decides for itself", async () => {
  const server = (more: string) =>
    `server { LISTEN ssl; ${certificate("curve.pem")} ${more} return 200 $ssl_alpn_protocol; }`;
  const { port, visit } = await serveTls(server("") + server("server_name two.test; http2 on;"));
  expect((await visit({ ALPNProtocols: ["h2", "http/1.1"] })).body).toBe("http/1.1");
  const session = openSession(`https://127.0.0.1:${port}`, { servername: "two.test" });
  expect((await askHttp2(session, { ":authority": "two.test" })).body).toBe("h2");
  expect((await askHttp2(session, { ":authority": "one.test" })).headers?.[":status"]).toBe(421);
});

test("captures run, side by side and with the request's body", async () => {
  const { session } = await serve(`
    location /inner { content_by_lua_block { ngx.print(ngx.var.args, ngx.req.get_body_data() or "-") } }
    location / { content_by_lua_block {
      ngx.req.read_body()
      local a, b = ngx.location.capture_multi { { "/inner?a" }, { "/inner?b", { method = ngx.HTTP_POST } } }
      ngx.print(a.body, " ", b.body) } }`);
  expect((await askHttp2(session, { ":method": "POST" }, "sent")).body).toBe("a- bsent");
});

test("a Host that contradicts the authority is refused", async () => {
  const { session } = await serve("return 200;");
  expect((await askHttp2(session, { ":authority": "a", host: "b" })).headers?.[":status"]).toBe(400);
});

describe("limits", () => {
  test("128 streams run at once, and the next waits for one of them", async () => {
    const { session, held, free } = await serve();
    expect(session.remoteSettings).toMatchObject({ maxConcurrentStreams: 128, initialWindowSize: 65_536 });
    const answers = Array.from({ length: 129 }, () => askHttp2(session, { ":path": "/hold" }));
    await held(128);
    await free();
    expect(new Set((await Promise.all(answers)).map(({ body }) => body))).toEqual(new Set(["freed"]));
  });

  test("handlers that outlive their streams may be as many again", async () => {
    const { session, held, free } = await serve("http2_max_concurrent_streams 2;");
    for (let count = 1; count <= 4; count++) {
      const stream = session.request({ ":path": "/hold" }).on("error", () => {});
      await held(count);
      stream.close(constants.NGHTTP2_CANCEL);
    }
    expect((await askHttp2(session, { ":path": "/held" })).reset).toBe(constants.NGHTTP2_REFUSED_STREAM);
    await free();
    await expect.poll(async () => (await askHttp2(session, { ":path": "/held" })).body).toBe("4");
  });

  test("a head that is too large costs only its own stream", async () => {
    const { session } = await serve("large_client_header_buffers 8 8k; return 200;");
    const lines = (count: number, value = "") =>
      Object.fromEntries(Array.from({ length: count }, (_, at) => [`h${at}`, value]));
    const outcome = async (headers: object) => {
      const answer = await askHttp2(session, { ...headers });
      return answer.headers?.[":status"] ?? "reset";
    };
    expect(await outcome(lines(MAX_HEADER_LINES))).toBe("reset");
    expect(await outcome(lines(1, "a".repeat(9000)))).toBe(400);
    expect(await outcome(lines(MAX_HEADER_LINES - 4))).toBe(200);
  });

  test("a response's head may have up to 128 KB", async () => {
    const { port } = await serve(`location /head { content_by_lua_block {
      for count = 1, ngx.var.args do ngx.header["h" .. count] = ("a"):rep(20000) end } }`);
    const options = { settings: { maxHeaderListSize: 2 ** 22 } };
    const askFor = (count: number) =>
      askHttp2(openSession(`http://127.0.0.1:${port}`, options), { ":path": `/head?${count}` });
    expect((await askFor(6)).headers).toHaveProperty("h6");
    expect((await askFor(7)).headers).toBeUndefined();
  });

  test("a large response that waits for its client does not stop other streams", async () => {
    const { session } = await serve(`location /large { content_by_lua_block { ngx.print(("a"):rep(2e7)) } }`);
    session.setLocalWindowSize(1 << 24);
    const large = session.request({ ":path": "/large" });
    await once(large, "response");
    expect((await askHttp2(session, { ":path": "/held" })).body).toBe("0");
    expect((await answerOf(large)).body).toHaveLength(2e7);
  });

  test("a client that sends no request is dropped at client_header_timeout", async () => {
    const { port } = await serveTls("server { LISTEN http2; client_header_timeout 100ms; }");
    const client = dial(port);
    client.send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0");
    expect(await client.closed).toContain("\0\0\x08\x07");
  });

  test("keepalive_timeout does not end a request that is under way", async () => {
    const { session } = await serve(
      "keepalive_timeout 50ms; location /slow { content_by_lua_block { ngx.sleep(0.3) ngx.print(1) } }",
    );
    const answers = [askHttp2(session, { ":path": "/slow" }), askHttp2(session, { ":path": "/held" })];
    expect((await Promise.all(answers)).map(({ body }) => body)).toEqual(["1", "0"]);
  });
});

test("closing finishes the streams that are open, and sends an idle connection away", async () => {
  const { session, port, application } = await serve(`location /last { content_by_lua_block {
    ngx.print("begun ") ngx.flush() repeat ngx.sleep(0.01) until ngx.worker.exiting() ngx.print("ended") } }`);
  const idle = openSession(`http://127.0.0.1:${port}`);
  await askHttp2(idle, { ":path": "/held" });
  const stream = session.request({ ":path": "/last" });
  const answer = answerOf(stream);
  await once(stream, "response");
  const goaways = [session, idle].map((one) => once(one, "goaway"));
  await application.close();
  expect(await answer).toMatchObject({ body: "begun ended", reset: 0 });
  expect((await Promise.all(goaways)).map(([code]) => code)).toEqual([0, 0]);
});
