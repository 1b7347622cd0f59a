import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, test } from "vitest";
import { HOSTS, servePlugin } from "../../support/plugin.js";
import { ask, dial, requestBytes, serveSite } from "../../support/site.js";

const get = (path: string) => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`;
const marks = (text: string) => text.match(/<[^<>]*>/g) ?? [];
const logged = (log: string[], text: string) => expect.poll(() => log.join("\n"), { timeout: 10_000 }).toContain(text);
const sharedDictionaries = { d: "1m" };

describe.each(HOSTS)("%s", (_, serve) => {
  test.each([
    ["its handler", "ngx.sleep(0.02) ngx.req.read_body() ngx.shared.d:set('k', ngx.req.get_body_data())", undefined],
    ["what follows ngx.eof", "ngx.eof() ngx.sleep(0.02) ngx.shared.d:set('k', 'new')", undefined],
    ["its log phase", "ngx.sleep(0.02)", "ngx.shared.d:set('k', 'new')"],
  ])("a request waits for the one before it: %s", async (_, content, log) => {
    const read = "ngx.print('<', ngx.shared.d:get('k'), ' ', ngx.var.connection_requests, '>')";
    const { port } = await serve({ sharedDictionaries, locations: { "/set": { content, log }, "/get": read } });
    const client = dial(port);
    client.send(`POST /set HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\nnew${requestBytes("GET /get")}`);
    expect((await client.closed).replace(/\r\n\w+\r\n/g, "")).toContain("<new 2>");
  });

  test("nothing runs behind a response that closes the connection, or is cut", async () => {
    const locations = {
      "/close": "ngx.sleep(0.01) ngx.exit(400)",
      "/cut": "ngx.print('a') ngx.flush() ngx.sleep(0.01) ngx.exit(ngx.ERROR)",
      "/count": "ngx.print((ngx.shared.d:incr('n', 1, 0)))",
    };
    const { port } = await serve({ sharedDictionaries, locations });
    for (const path of ["/close", "/cut"]) {
      const client = dial(port);
      client.send(get(path) + get("/count"));
      expect((await client.closed).match(/HTTP\/1.1/g)).toHaveLength(1);
    }
    expect((await ask(port, "GET /count")).body).toBe("1");
  });

  test("a client that reads nothing has only the pages made that the network takes", async () => {
    const locations = {
      "/page": "ngx.shared.d:incr('n', 1, 0) ngx.print(('x'):rep(2 ^ 20))",
      "/count": "ngx.print((ngx.shared.d:get('n')))",
    };
    const { port, log } = await serve({ sharedDictionaries, locations, directives: "send_timeout 300ms;" });
    const client = dial(port);
    client.socket.pause();
    client.send(get("/page").repeat(1000));
    await logged(log, "client timed out");
    expect(Number((await ask(port, "GET /count")).body)).toBeLessThan(50);
  });

  test("a long pipeline is answered whole and in order", async () => {
    const { port } = await serve({ locations: { "/": "ngx.print('<' .. ngx.var.arg_n .. '>')" } });
    const numbers = Array.from({ length: 900 }, (_, index) => index);
    const client = dial(port);
    client.send(numbers.map((n) => get(`/?n=${n}&${"x".repeat(500)}`)).join("") + requestBytes("GET /?n=end"));
    expect(marks(await client.closed)).toEqual([...numbers, "end"].map((n) => `<${n}>`));
  });

  test("$pipe tells a pipelined request", async () => {
    const client = dial(
      (await serve({ locations: { "/": "ngx.print('<' .. ngx.var.pipe .. ngx.var.uri .. '>')" } })).port,
    );
    client.send(get("/1") + get("/2"));
    await client.sees("/2>");
    client.send(requestBytes("GET /3"));
    expect(marks(await client.closed)).toEqual(["<./1>", "<p/2>", "<./3>"]);
  });

  test("100 Continue comes in its request's turn", async () => {
    const { port } = await serve({ locations: { "/": "ngx.sleep(0.01) ngx.req.read_body() ngx.print('<a>')" } });
    const client = dial(port);
    client.send(get("/") + requestBytes("POST /\nExpect: 100-continue\nContent-Length: 1"));
    await client.sees("100 Continue");
    client.send("x");
    expect((await client.closed).match(/HTTP\/1.1 \d+/g)).toEqual(["HTTP/1.1 200", "HTTP/1.1 100", "HTTP/1.1 200"]);
  });
});

test("a flood of requests behind a slow one is left unread", async () => {
  let release: () => void;
  const modules = { gate: { wait: () => new Promise<void>((resolve) => (release = resolve)) } };
  let parsed = 0;
  const locations = { "/slow": "require('gate').wait()", "/": "ngx.sleep(0.05)" };
  const { port } = await servePlugin({ modules, locations }, { logger: false }, (app) => {
    app.addHook("onRequest", (_request, _reply, done) => done(void parsed++));
  });
  const client = dial(port);
  client.send(get("/slow") + get(`/?${"x".repeat(1000)}`).repeat(5000));
  await expect.poll(() => parsed).toBeGreaterThan(1);
  await ask(port, "GET /");
  expect(parsed).toBeLessThan(300);
  client.socket.destroy();
  release!();
});

test("a request waits for the application's own before it, and keeps its own async context", async () => {
  const storage = new AsyncLocalStorage<string>();
  let state = "old";
  const modules = { app: { describe: () => `<${storage.getStore()} ${state}>` } };
  const locations = { "/lua": "ngx.print(require('app').describe())" };
  const { port } = await servePlugin({ modules, locations }, {}, (app) => {
    app.addHook("onRequest", (request, _, done) => storage.run(request.url, done));
    app.get("/app", () => new Promise((resolve) => setTimeout(() => resolve((state = "new")), 20)));
  });
  const client = dial(port);
  client.send(get("/app") + get("/lua?1") + requestBytes("GET /lua?2"));
  expect(marks(await client.closed)).toEqual(["</lua?1 new>", "</lua?2 new>"]);
});

describe.each(["", "ngx.sleep(0.01)"])("behind a request that does %j", (wait) => {
  const content = `${wait} ngx.req.read_body() ngx.print("<" .. ngx.var.request_method .. ngx.var.uri .. ">")`;

  test.each([
    ["GET /\xe9 HTTP/1.1\r\nHost: a\r\n\r\n", "200", "<GET/\xe9>"],
    ["GET /bare HTTP/1.1\nHost: a\nConnection: close\n\n", "200", "<GET/bare>"],
    ["HOME_MADE / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\nx", "200", "<HOME_MADE/>"],
    ["nonsense\r\n\r\n", "400", "Bad Request"],
    ["CONNECT / HTTP/1.1\r\nHost: a\r\n\r\n", "405", "Not Allowed"],
    ["POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n", "400", "Bad Request"],
  ])("%j is answered in its turn", async (odd, status, text) => {
    const client = dial((await serveSite(() => ({ locations: { "/": content } }))).port);
    client.send(`POST /first HTTP/1.1\r\nHost:   a\r\nContent-Length: 2\r\n\r\nab${get("/second")}${odd}`);
    const [first, second, third, ...others] = (await client.closed).split("HTTP/1.1 ").slice(1);
    expect([marks(first), marks(second), others]).toEqual([["<POST/first>"], ["<GET/second>"], []]);
    expect(third.slice(0, 3)).toBe(status);
    expect(third).toContain(text);
  });
});

test("a pipelined request can take the raw socket", async () => {
  const raw = "local raw = ngx.req.socket(true) raw:send('<' .. raw:receive() .. '>')";
  const { port } = await serveSite(() => ({ locations: { "/raw": raw, "/": "ngx.sleep(0.01) ngx.print('<a>')" } }));
  const client = dial(port);
  client.send(`${get("/")}GET /raw HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\nearly\n`);
  expect(marks(await client.closed)).toEqual(["<a>", "<early>"]);
});
