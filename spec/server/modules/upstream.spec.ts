import { AsyncLocalStorage } from "node:async_hooks";
import dns from "node:dns/promises";
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FakeClock } from "../../../runtime/scheduler/fake-clock.js";
import { RealClock } from "../../../runtime/scheduler/real-clock.js";
import { inspectSite } from "../../../server/site/index.js";
import { folderWith } from "../../support/folder.js";
import { listen, TEST_TLS, udpPeer } from "../../support/peers.js";
import { servePlugin } from "../../support/plugin.js";
import { ask, serveSite } from "../../support/site.js";
import { serveConfig } from "../process/site.js";

const PATIENTLY = { timeout: 20_000 };
const TRIED = "add_header Tried $upstream_addr always;";
const KEPT = 'proxy_http_version 1.1; proxy_set_header Connection "";';

const backend = (text: string) => listen(createServer((_, response) => response.end(text)));

/** Real time, which a test can push on. */
class SkippingClock extends RealClock {
  skipped = 0;

  override monotonic() {
    return super.monotonic() + this.skipped;
  }
}

test.each(["", "least_conn;", "hash $args;", "hash $args consistent;", "zone z 1m;"])(
  "after fail_timeout one request tries a server, and the others follow once it has succeeded: %s",
  async (method) => {
    const held: ServerResponse[] = [];
    let state = "failing";
    const flaky = await listen(
      createServer((_, response) => {
        if (state === "failing") response.destroy();
        else if (state === "hung") held.push(response);
        else response.end("flaky");
      }),
    );
    const steady = await backend("steady");
    const clock = new SkippingClock();
    const servers = `server 127.0.0.1:${flaky.port} fail_timeout=1h; server 127.0.0.1:${steady.port};`;
    const { ask } = await serveSite(
      () => ({
        directives: `upstream u { ${method} ${servers} }`,
        locations: { "/": { directives: "proxy_pass http://u;" } },
      }),
      { runtime: { clock, log: { level: 0, write() {} } } },
    );
    const burst = () => Array.from({ length: 40 }, async (_, index) => (await ask(`GET /?${index}`)).body);
    await Promise.all(burst());
    state = "hung";
    expect(await Promise.all(burst())).not.toContain("flaky");

    clock.skipped += 3_600_001;
    let answered = 0;
    const answers = burst().map((answer) => answer.then(() => answered++));
    await expect.poll(() => answered + held.length, PATIENTLY).toBe(40);
    expect(held).toHaveLength(1);
    state = "well";
    held[0].end();
    await Promise.all(answers);
    expect(await Promise.all(burst())).toContain("flaky");
  },
);

describe("a name with two addresses, of which the first is dead", () => {
  /** The backend listens on 127.0.0.1 alone. */
  const ADDRESSES = ["127.0.0.2", "127.0.0.1"];

  function mockSystemResolver() {
    const lookup = vi.spyOn(dns, "lookup").mockResolvedValue(ADDRESSES.map((address) => ({ address, family: 4 })));
    onTestFinished(() => lookup.mockRestore());
    return lookup;
  }

  test.each(["u", "two.test:PORT"])("is looked up once, and gives two servers: %s", async (host) => {
    const { port } = await backend("ok");
    const lookup = mockSystemResolver();
    const { ask } = await serveSite(() => ({
      directives: `upstream u { server two.test:${port}; }`,
      locations: { "/": { directives: `proxy_pass http://${host.replace("PORT", `${port}`)}; ${TRIED}` } },
    }));
    const tried = async () => (await ask("GET /")).headers.tried.replaceAll(`:${port}`, "");
    expect([await tried(), await tried(), await tried()]).toEqual([ADDRESSES.join(", "), "127.0.0.1", "127.0.0.1"]);
    expect(lookup).toHaveBeenCalledTimes(1);
  });

  test("need not be found at the start", async () => {
    const { port } = await backend("ok");
    mockSystemResolver().mockRejectedValueOnce(new Error("not found"));
    const { ask, log } = await serveSite(() => ({
      locations: { "/": { directives: `proxy_pass http://two.test:${port};` } },
    }));
    expect((await ask("GET /")).status).toBe(502);
    expect(log).toContain('host not found in upstream "two.test"');
    expect((await ask("GET /")).body).toBe("ok");
  });

  test("fails over when the resolver gives it", async () => {
    const { port } = await backend("ok");
    const record = (address: string) => [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, ...address.split(".").map(Number)];
    const resolver = await udpPeer((query) => {
      const head = [query[0], query[1], 0x81, 0x80, 0, 1, 0, ADDRESSES.length, 0, 0, 0, 0];
      return [Buffer.from([...head, ...query.subarray(12), ...ADDRESSES.flatMap(record)])];
    });
    const { ask } = await serveSite(() => ({
      locations: { "/": { directives: `resolver 127.0.0.1:${resolver} ipv6=off; proxy_pass http://$args:${port};` } },
    }));
    for (let round = 0; round < 20; round++) expect((await ask("GET /?two.test")).body).toBe("ok");
  });
});

test("a server with resolve follows its name, and keeps its addresses while the name server fails", async () => {
  const { port } = await backend("");
  let [code, address] = [0, [127, 0, 0, 2]];
  const resolver = await udpPeer((query) => {
    const head = [query[0], query[1], 0x81, 0x80 + code, 0, 1, 0, code === 0 ? 1 : 0, 0, 0, 0, 0];
    const record = code === 0 ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 1, 0, 4, ...address] : [];
    return [Buffer.from([...head, ...query.subarray(12), ...record])];
  });
  const clock = new FakeClock();
  const log: string[] = [];
  const { ask } = await serveSite(
    () => ({
      directives: `upstream u { zone u 64k; resolver 127.0.0.1:${resolver} ipv6=off; server moving.test:${port} resolve; }`,
      locations: { "/": { directives: `proxy_pass http://u; ${TRIED}` } },
    }),
    { runtime: { clock, log: { level: 4, write: (_, message) => log.push(message) } } },
  );
  const tried = async () => (await ask("GET /")).headers.tried;
  const later = (read: () => unknown) => expect.poll(() => (clock.advance(1000), read()), PATIENTLY);
  expect(await tried()).toBe(`127.0.0.2:${port}`);
  address = [127, 0, 0, 1];
  await later(tried).toBe(`127.0.0.1:${port}`);
  code = 2;
  await later(() => log).toContain("moving.test could not be resolved (2: Server failure)");
  expect(await tried()).toBe(`127.0.0.1:${port}`);
  code = 3;
  await later(tried).toBe("u");
});

test.each([
  ["proxy_http_version 2;", 'invalid value "2" in "proxy_http_version"'],
  ["proxy_bind 127.0.0.1 transparent;", 'the parameter "transparent" of "proxy_bind" is not supported'],
  ["proxy_ssl_verify_by_lua_file a.lua;", 'unsupported directive "proxy_ssl_verify_by_lua_file"'],
  ["upstream u { server a.test service=http resolve; }", 'the parameter "service" of "server" is not supported'],
  ["upstream u { server unix:a; queue 1; }", 'unsupported directive "queue"'],
])("%s stops the start", (directives, message) => {
  const config = join(folderWith({ "nginx.conf": `http { ${directives} }` }), "nginx.conf");
  expect(inspectSite({ config }).problems.join()).toContain(message);
});

test.each(["random;", "random two;"])("%s uses every server that is up", async (method) => {
  const [one, other] = [await backend("one"), await backend("other")];
  const servers = `server 127.0.0.1:${one.port}; server 127.0.0.1:${other.port}; server unix:off weight=99 down;`;
  const { ask } = await serveSite(() => ({
    directives: `upstream u { ${method} ${servers} }`,
    locations: { "/": { directives: "proxy_pass http://u; proxy_next_upstream off;" } },
  }));
  const bodies = await Promise.all(Array.from({ length: 50 }, async () => (await ask("GET /")).body));
  expect([...new Set(bodies)].sort()).toEqual(["one", "other"]);
});

test("random two prefers the less busy server", async () => {
  const held: ServerResponse[] = [];
  const server = createServer((_, response) => void held.push(response));
  const busy = await listen(server);
  const idle = await backend("idle");
  const { ask } = await serveSite(() => ({
    directives: `upstream u { random two; server 127.0.0.1:${busy.port}; server 127.0.0.1:${idle.port}; }`,
    locations: { "/": { directives: "proxy_pass http://u;" } },
  }));
  const isHeld = once(server, "request");
  while (held.length === 0) await Promise.race([ask("GET /"), isHeld]);
  for (let round = 0; round < 20; round++) expect((await ask("GET /")).body).toBe("idle");
  held[0].end();
});

test("with a zone, all workers know of a failure, until a reload", async () => {
  let failures = 0;
  const failing = await listen(createServer((_, response) => void (++failures, response.destroy())));
  const steady = await backend("");
  const site = await serveConfig({
    main: "worker_processes 2;",
    http: `upstream u { zone z 32k; server 127.0.0.1:${failing.port} fail_timeout=1h; server 127.0.0.1:${steady.port}; }`,
    server: `location /proxied { proxy_pass http://u; header_filter_by_lua_block { ngx.header.Worker = ngx.worker.id() } }`,
  });
  async function visitAllWorkers() {
    const visits = [0, 0];
    while (Math.min(...visits) < 2) visits[+(await ask(+new URL(site.url).port, "GET /proxied")).headers.worker]++;
  }
  await visitAllWorkers();
  expect(failures).toBe(1);
  await site.reload({});
  await visitAllWorkers();
  expect(failures).toBe(2);
});

test("a kept or resumed TLS connection does not pass for one with other checks", async () => {
  const { port } = await listen(
    createSecureServer(TEST_TLS, ({ socket }, response) => response.end(`${socket.isSessionReused()}`)),
  );
  const pass = `proxy_pass https://u; proxy_ssl_trusted_certificate ${TEST_TLS.authorityFile};`;
  const { ask } = await serveSite(() => ({
    directives: `upstream u { server 127.0.0.1:${port}; keepalive 4; }`,
    locations: {
      "/closing": { directives: pass },
      "/fresh": { directives: `${pass} proxy_ssl_session_reuse off;` },
      "/kept": { directives: `${pass} ${KEPT}` },
      "/wrong": { directives: `${pass} ${KEPT} proxy_ssl_verify on; proxy_ssl_name other.test;` },
    },
  }));
  const resumed = [];
  for (const path of ["/closing", "/closing", "/fresh", "/kept"]) resumed.push((await ask(`GET ${path}`)).body);
  expect(resumed).toEqual(["false", "true", "false", "true"]);
  expect((await ask("GET /wrong")).status).toBe(502);
});

test("in the plugin, a kept connection shows and holds no earlier request's store", async () => {
  const storage = new AsyncLocalStorage<{ url: string }>();
  const stores: WeakRef<object>[] = [];
  const seen: string[] = [];
  const server = createServer((_, response) => response.write("a", () => response.end("b")));
  const upstream = await listen(server);
  const options = {
    directives: `upstream u { server 127.0.0.1:${upstream.port}; keepalive 1; }`,
    locations: { "/": { directives: `proxy_pass http://u; ${KEPT}` } },
  };
  const { app, port } = await servePlugin(options, {}, (app) => {
    app.addHook("onRequest", ({ url }, _, done) => {
      const store = { url };
      stores.push(new WeakRef(store));
      storage.run(store, done);
    });
    app.addHook("onResponse", async ({ url }) => void seen.push(`${url} ${storage.getStore()?.url}`));
  });
  for (const path of ["/a", "/b", "/c"]) {
    const closed = once(app.server, "connection").then(([socket]) => once(socket, "close"));
    await Promise.all([ask(port, `GET ${path}`), closed]);
  }
  expect(seen).toEqual(["/a /a", "/b /b", "/c /c"]);

  setFlagsFromString("--expose-gc");
  await setImmediate();
  runInNewContext("gc")();
  expect(stores[0].deref()).toBeUndefined();
  expect(upstream.sockets.map(({ destroyed }) => destroyed)).toEqual([false]);
});
