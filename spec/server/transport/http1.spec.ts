import { once } from "node:events";
import { readdirSync } from "node:fs";
import { Writable } from "node:stream";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { javaScriptModules } from "../../../runtime/embedding/modules.js";
import { folderWith } from "../../support/folder.js";
import { TEST_TLS } from "../../support/peers.js";
import { dial, parseResponse, requestBytes, serveSite } from "../../support/site.js";

const serve = (content: string, directives = "") => serveSite(() => ({ directives, locations: { "/": content } }));
const KEPT = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
const READ = "ngx.req.read_body() ngx.print(ngx.req.get_body_data())";
const logged = (log: string[], pattern: RegExp) =>
  expect.poll(() => log.join("\n"), { timeout: 10_000 }).toMatch(pattern);

test("a client that has closed only its own side gets its answer", async () => {
  const { port } = await serve("ngx.sleep(0.02) ngx.print('late')");
  const { socket, closed } = dial(port);
  socket.end(KEPT);
  expect(parseResponse(await closed).body).toBe("late");
});

test("100 Continue comes when the body is wanted, and a 413 before it", async () => {
  const { port, ask } = await serve(READ);
  const client = dial(port);
  client.send(requestBytes("POST /\nExpect: 100-continue\nContent-Length: 2"));
  await client.sees("HTTP/1.1 100 Continue\r\n\r\n");
  client.send("ab");
  expect(await client.closed).toContain("\r\nab\r\n");
  expect((await ask("POST /\nExpect: 100-continue\nContent-Length: 2000000")).status).toBe(413);
  expect((await ask("GET /\nExpect: 100-continue")).status).toBe(100);
});

test("a client that is still sending gets its 413", async () => {
  const { port } = await serve(READ);
  const client = dial(port);
  client.socket.pause();
  await new Promise((sent) => client.socket.write(requestBytes(`POST /\n\n${"x".repeat(20_000_000)}`), sent));
  client.socket.resume();
  expect(parseResponse(await client.closed).status).toBe(413);
});

test("a client that is still sending gets what the raw socket wrote", async () => {
  const { port } = await serve("ngx.req.socket(true):send('bye')");
  const client = dial(port);
  client.socket.pause();
  const failure = await new Promise((sent) => client.socket.write(KEPT + "x".repeat(20_000_000), sent));
  client.socket.resume();
  expect([failure ?? undefined, await client.closed]).toEqual([undefined, "bye"]);
});

test("a large body's file is removed, whether the body arrives or not", async () => {
  const folder = folderWith();
  const { port, ask } = await serve(
    "ngx.req.read_body() ngx.print(ngx.req.get_body_file())",
    `client_body_temp_path ${folder};`,
  );
  expect((await ask(`POST /\n\n${"x".repeat(20_000)}`)).body).toContain(folder);
  expect(readdirSync(folder)).toEqual([]);
  const client = dial(port);
  client.send(requestBytes(`POST /\nContent-Length: 99999\n\n${"x".repeat(9000)}`));
  await expect.poll(() => readdirSync(folder), { timeout: 10_000 }).toHaveLength(1);
  client.socket.destroy();
  await expect.poll(() => readdirSync(folder), { timeout: 10_000 }).toEqual([]);
});

test.each([
  ["silent", "client_header_timeout 50ms;", ""],
  ["slow with its headers", "client_header_timeout 50ms;", "GET / HTTP/1.1\r\n"],
  ["slow with headers that end in LF", "client_header_timeout 50ms;", "GET / HTTP/1.1\nA: 1\n"],
  ["slow with its body", "client_body_timeout 50ms;", "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\na"],
])("a client that is %s is dropped", async (_, directives, bytes) => {
  const client = dial((await serve(READ, directives)).port);
  client.send(bytes);
  expect(await client.closed).toBe("");
});

test("an idle connection is closed after keepalive_timeout", async () => {
  const client = dial((await serve("ngx.print('a')", "keepalive_timeout 50ms 7s;")).port);
  client.send(KEPT);
  expect(parseResponse(await client.closed).headers).toMatchObject({
    connection: "keep-alive",
    "keep-alive": "timeout=7",
  });
});

const FLOOD = `local chunk, sent = ("x"):rep(2 ^ 20), 0
  while sent < 64 do
    ngx.print(chunk)
    local ok, err = ngx.flush(true)
    if not ok then return print("stopped: ", err) end
    sent = sent + 1
  end
  print("all sent")`;

test("flush(true) waits for a slow client, until send_timeout", async () => {
  const { port, log } = await serve(FLOOD, "send_timeout 100ms;");
  const client = dial(port);
  client.socket.pause();
  client.send(KEPT);
  await logged(log, /stopped: timeout/);
});

test("flush(true) hears of a client that leaves", async () => {
  const { port, log } = await serve(FLOOD);
  const client = dial(port);
  client.send(KEPT);
  await once(client.socket, "data");
  client.socket.destroy();
  await logged(log, /stopped: (client aborted|nginx output filter error)/);
});

test.each([READ, undefined])("a body that breaks off ends its request: %s", async (content) => {
  const { port, log } = await serveSite((port) => ({
    directives: "log_by_lua_block { print('ended ', ngx.var.uri) } proxy_request_buffering off;",
    locations: { "/front": content ?? { directives: `proxy_pass http://127.0.0.1:${port}/back;` }, "/back": READ },
  }));
  const framing = content ? "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n" : "Content-Length: 9\r\n\r\na";
  dial(port).socket.end(`POST /front HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: x\r\n${framing}`);
  await logged(log, /ended \/front/);
});

test("lua_check_client_abort ends the request as a 499", async () => {
  const directives = "lua_check_client_abort on; log_by_lua_block { print('status ', ngx.status) }";
  const { port, log, application } = await serve("print('waiting') ngx.sleep(1000)", directives);
  const client = dial(port);
  client.send(KEPT);
  await logged(log, /waiting/);
  client.socket.destroy();
  await logged(log, /status 499/);
  expect(application.worker.runtime.census).toEqual({ threads: 0, timers: 0, sockets: 0 });
});

test("a body that disagrees with its Content-Length cannot spoil the next response", async () => {
  const { port } = await serve("ngx.header.content_length = ngx.var.arg_n ngx.print('abcd')");
  const client = dial(port);
  client.send(KEPT.replace("/", "/?n=2"));
  await client.sees("\r\n\r\nab");
  client.send(KEPT.replace("/", "/?n=9") + KEPT.replace("/", "/?n=4"));
  expect(await client.closed).toMatch(/\r\n\r\nabHTTP\/1.1 200[^]*Length: 9[^H]*\r\n\r\nabcd$/);
});

test("nothing is served behind a request that Node could not parse", async () => {
  const client = dial((await serve("ngx.print('<', ngx.var.uri, '>')")).port);
  client.send(KEPT);
  await client.sees("0\r\n\r\n");
  client.send(`GET /\xe9 HTTP/1.1\r\nHost: a\r\n\r\n${KEPT.replace("/", "/smuggled")}`);
  expect((await client.closed).match(/<.*>/g)).toEqual(["</>", "</\xe9>"]);
});

test("a client that ends all its lines with LF keeps its connection, until it sends a CR", async () => {
  const content = "ngx.req.read_body() ngx.print('<', ngx.var.uri, ngx.req.get_body_data() or '', '>')";
  const client = dial((await serve(content)).port);
  client.send("GET /a HTTP/1.1\nHost: a\n\nPOST /b HTTP/1.1\nHost: a\nContent-Length: 19\n\nGET /c");
  await client.sees("</a>");
  client.send(" HTTP/1.1\n\n--\nGET /d HT");
  await client.sees("-->");
  client.send(`TP/1.1\nHost: a\n\nGET /e HTTP/1.1\r\nHost: a\nA: b\r\n\r\n${KEPT.replace("/", "/smuggled")}`);
  expect((await client.closed).match(/<[^>]*>/g)).toEqual(["</a>", "</bGET /c HTTP/1.1\n\n-->", "</d>", "</e>"]);
});

test.each([
  ["keepalive_timeout 50ms;", "", 1],
  ["client_header_timeout 50ms;", "GET / HTTP/1.1\n", 1],
  ["keepalive_requests 2;", "GET / HTTP/1.1\nHost: a\n\n".repeat(5000), 2],
])("such a connection ends at %s", async (directives, following, answers) => {
  const client = dial((await serve("ngx.print('a')", directives)).port);
  client.send(`GET / HTTP/1.1\nHost: a\n\n${following}`);
  expect((await client.closed).match(/ 200 OK/g)).toHaveLength(answers);
});

test.each([
  ["", "", "early\n"],
  ["", "\nContent-Length: 6", "early\n"],
  ["ngx.sleep(0.01)", "\nContent-Length: 6", "early\n"],
  ["ngx.sleep(0.01)", "", "early\n"],
  ["ngx.sleep(0.01)", "\nUpgrade: x\nConnection: upgrade", "early\n"],
  ["", "\nTransfer-Encoding: chunked", "5\r\nearly\r\n"],
])("the raw socket gets what came with the head: %s %j", async (wait, headers, early) => {
  const { port } = await serve(`${wait} local raw = ngx.req.socket(true) raw:send(raw:receive(${early.length}))`);
  const client = dial(port);
  client.send(requestBytes(`POST /${headers}`) + early);
  expect(await client.closed).toBe(early);
});

test("a head beyond all the buffers is refused", async () => {
  const { ask } = await serve("ngx.print('ok')");
  const headers = (count: number) => `\nA: ${"a".repeat(5000)}`.repeat(count);
  expect((await ask(`GET /${headers(6)}`)).body).toBe("ok");
  expect(await ask(`GET /${headers(8)}`)).toMatchObject({ status: 400, body: expect.stringContaining("Too Large") });
  expect((await ask(`GET /${"a".repeat(40_000)}`)).status).toBe(414);
});

test("TLS", async () => {
  const configPrefix = folderWith({
    "cert.pem": TEST_TLS.cert,
    "key.pem": TEST_TLS.key,
    "nginx.conf": `server { listen 127.0.0.1:1 ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
      ssl_protocols TLSv1.2; return 200 "$scheme $ssl_protocol $ssl_server_name $remote_addr"; }`,
  });
  const { port, ask } = await serveSite(() => ({ config: "nginx.conf", configPrefix }));
  expect(await ask("GET /")).toMatchObject({ status: 400, body: expect.stringContaining("sent to HTTPS port") });
  const client = dial(port, connect({ port, host: "127.0.0.1", servername: "peer.test", ca: TEST_TLS.ca }));
  client.send(requestBytes("GET /"));
  expect(parseResponse(await client.closed).body).toBe("https TLSv1.2 peer.test 127.0.0.1");
});

test("with no error_log, messages go to Fastify's logger with the request's id", async () => {
  const lines: object[] = [];
  const stream = new Writable({ write: (line, _, done) => done(void lines.push(JSON.parse(line))) });
  const { ask } = await serveSite(() => ({ locations: { "/": "print('hi')" } }), { runtime: {}, logger: { stream } });
  await ask("GET /");
  expect(lines).toMatchObject([{ reqId: "req-1", msg: expect.stringMatching(/hi$/) }]);
});

test("a flush learns at once that the client has left", async () => {
  const content = `ngx.print("a") ngx.flush() require("client").leave()
    ngx.print("b") print("flush: ", select(2, ngx.flush()))`;
  // The reset arrives while Lua runs, so only the write can tell of it.
  const modules = javaScriptModules({ client: { leave: () => void client.socket.resetAndDestroy() } });
  const log: string[] = [];
  const runtime = { modules, log: { level: 7, write: (_: number, message: string) => void log.push(message) } };
  const client = dial((await serveSite(() => ({ locations: { "/": content } }), { runtime })).port);
  client.send(KEPT);
  await logged(log, /flush: nginx output filter error/);
});

test("a request that was read again has send_timeout, the raw socket and a half-closed client", async () => {
  const { port, log } = await serveSite(() => ({
    directives: "send_timeout 100ms;",
    locations: {
      "/flood": FLOOD,
      "/raw": "local raw = ngx.req.socket(true) raw:send(raw:receive() .. raw:receive())",
      "/late": "ngx.sleep(0.02) ngx.print('late')",
    },
  }));
  const [slow, raw, ending] = [dial(port), dial(port), dial(port)];
  slow.socket.pause();
  slow.send("GET /flood HTTP/1.1\nHost: a\n\n");
  raw.send("GET /raw HTTP/1.1\nHost: a\n\nearly\n");
  ending.socket.end("GET /late HTTP/1.1\nHost: a\n\n");
  await logged(log, /stopped: timeout/);
  raw.send("later\n");
  expect([await raw.closed, parseResponse(await ending.closed).body]).toEqual(["earlylater", "late"]);
});

test("$bytes_sent counts the reason phrase that was sent", async () => {
  const { port, log } = await serveSite(() => ({
    locations: { "/": `require("ngx.resp").set_status(200, "Fine and dandy") ngx.print("a")` },
    directives: `log_by_lua_block { ngx.log(ngx.ERR, "sent ", ngx.var.bytes_sent, ".") }`,
  }));
  const client = dial(port);
  client.send("GET / HTTP/1.0\r\n\r\n");
  const received = await client.closed;
  expect(received).toContain("200 Fine and dandy");
  await expect.poll(() => log.join()).toContain(`sent ${received.length}.`);
});
