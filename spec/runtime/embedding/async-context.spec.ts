import { AsyncLocalStorage } from "node:async_hooks";
import { createServer } from "node:http";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { createServer as createTlsServer } from "node:tls";
import { fastifyRequestContext, requestContext } from "@fastify/request-context";
import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import Fastify, { type FastifyInstance } from "fastify";
import { createClient } from "redis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { Lua, luaSignal } from "../../../runtime/index.js";
import { collectHeap } from "../../../runtime/vm/index.js";
import resty from "../../../server/index.js";
import { startSite } from "../../../server/testing/index.js";
import { echoPeer, listen, TEST_TLS } from "../../support/peers.js";
import { freePort, type RedisProcess, startRedis } from "../../support/redis.js";

const USERS = ["ada", "bob", "cyd"];
const storage = new AsyncLocalStorage<{ name: string }>();
const storedName = () => storage.getStore()?.name ?? "nobody";
const asUser = <T>(name: string, action: () => T) => storage.run({ name }, action);

/** A cluster of one node, which serves plain clients too. */
let redis: RedisProcess;
beforeAll(async () => {
  redis = await startRedis("--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`);
  const client = await createClient({ RESP: 2, socket: { host: redis.host, port: redis.port } }).connect();
  await client.sendCommand(["config", "set", "cluster-announce-ip", "127.0.0.1"]);
  await client.sendCommand(["cluster", "addslotsrange", "0", "16383"]);
  while (!(await client.clusterInfo()).includes("cluster_state:ok")) await sleep(100);
  client.destroy();
});
afterAll(() => redis.stop());

/** Lua for each way to wait, by name. */
async function waits() {
  const echo = await echoPeer();
  const secure = await listen(createTlsServer(TEST_TLS, (socket) => socket.on("error", () => {}).pipe(socket)));
  // A pool of one makes the requests take turns on one connection.
  const pooled = (port: number, handshake = "") => `
    local sock = ngx.socket.tcp()
    assert(sock:connect("127.0.0.1", ${port}, { pool_size = 1, backlog = 10 })) ${handshake}
    assert(sock:send("x")) assert(sock:receive(1)) assert(sock:setkeepalive())`;
  return {
    sleep: "ngx.sleep(0.01)",
    "sleep(0)": "ngx.sleep(0)",
    semaphore: `
      package.loaded.gate = package.loaded.gate or require("ngx.semaphore").new(1)
      assert(package.loaded.gate:wait(20)) note("semaphore") ngx.sleep(0.005) package.loaded.gate:post()`,
    socket: pooled(echo.port),
    tls: pooled(secure.port, "assert(sock:sslhandshake(false))"),
    redis: `
      local red = require("resty.redis"):new()
      assert(red:connect("127.0.0.1", ${redis.port}, { pool_size = 1, backlog = 10 }))
      assert(red:ping()) assert(red:set_keepalive())`,
    cluster: `
      local config = { name = "test", serv_list = { { ip = "127.0.0.1", port = ${redis.port} } },
        connect_timeout = 20000, read_timeout = 20000 }
      assert(assert(require("resty.rediscluster"):new(config)):get("key"))`,
    thread: `assert(ngx.thread.wait(ngx.thread.spawn(function() ngx.sleep(0.002) note("thread") end)))`,
    promise: `require("probe").later()`,
    "js.await": `require("js").await(require("js").global.Promise:resolve(1))`,
  };
}

const HTTP_WAITS = {
  read_body: "ngx.req.read_body()",
  capture: `ngx.location.capture("/inner")`,
  capture_multi: `ngx.location.capture_multi({ { "/inner" }, { "/proxied" } })`,
  flush: `ngx.print(("x"):rep(1e6)) assert(ngx.flush(true))`,
};

const note = (where: string) => `require("probe").note("${where}")`;

const afterEach = (steps: Record<string, string>) =>
  `local note = require("probe").note\n` +
  Object.entries(steps)
    .map(([name, code]) => `do ${code} end note("${name}")`)
    .join("\n");

/** A module that notes whose store it sees at each place. `id` is the truth, which Lua knows without any store. */
function createProbe(currentName: () => string) {
  const seen: { id: string; where: string; name: string }[] = [];
  const modules = {
    record: (id: string, where: string) => void seen.push({ id, where, name: currentName() }),
    later: () => sleep(2),
  };
  const init = `
    local record = require "record"
    package.loaded.probe = {
      later = require "later",
      note = function(where) record(ngx.ctx.id or ngx.var.http_x_user, where) end,
    }`;
  function expectOwnStores(places: string[]) {
    expect(seen.filter(({ id, name }) => id !== name)).toEqual([]);
    for (const user of USERS) {
      expect(new Set(seen.filter(({ id }) => id === user).map(({ where }) => where))).toEqual(new Set(places));
    }
  }
  return { seen, modules, init, expectOwnStores };
}

/** A site that passes every kind of wait, and runs filters and a log phase from a proxy's callbacks. */
async function createSite(currentName: () => string) {
  const { seen, modules, init, expectOwnStores } = createProbe(currentName);
  const backend = await listen(createServer((_, response) => response.write("a", () => response.end("b"))));
  const steps = { ...(await waits()), ...HTTP_WAITS };
  const filters = { headerFilter: note("header_filter"), bodyFilter: note("body_filter"), log: note("log") };
  const options = {
    modules,
    init,
    directives: `client_body_buffer_size 1m; upstream backend { server 127.0.0.1:${backend.port}; keepalive 1; }`,
    locations: {
      "= /waits": { access: `ngx.sleep(0) ${note("access")}`, content: afterEach(steps), ...filters },
      "= /inner": `${note("inner")} ngx.sleep(0.002) ${note("inner")}`,
      "= /proxied": {
        directives: `proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection "";`,
        ...filters,
      },
    },
  };
  async function visit(send: (path: string, user: string) => Promise<number>) {
    for (const path of ["/waits", "/proxied"]) {
      expect(await Promise.all(USERS.map((user) => send(path, user)))).toEqual([200, 200, 200]);
    }
    for (const user of USERS) expect(await send("/proxied", user)).toBe(200);
    await vi.waitFor(() => expect(seen.filter(({ where }) => where === "log")).toHaveLength(9), 20_000);
    expectOwnStores([...Object.keys(steps), "access", "inner", "header_filter", "body_filter", "log"]);
  }
  return { options, visit };
}

async function visitPlugin(app: FastifyInstance, currentName: () => string) {
  const { options, visit } = await createSite(currentName);
  onTestFinished(() => app.close());
  await app.register(resty, options);
  const origin = await app.listen({ host: "127.0.0.1", port: 0 });
  await visit(async (path, user) => {
    const response = await fetch(origin + path, {
      method: "POST",
      headers: { "x-user": user },
      body: "x".repeat(200_000),
    });
    await response.arrayBuffer();
    return response.status;
  });
}

describe("a JavaScript module sees its own request's store after every wait", () => {
  test("with @fastify/request-context", async () => {
    const app = Fastify();
    await app.register(fastifyRequestContext, {
      defaultStoreValues: (request) => ({ user: request.headers["x-user"] }),
    });
    await visitPlugin(app, () => requestContext.get("user"));
  });

  test("with OpenTelemetry", async () => {
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    onTestFinished(() => context.disable());
    const spanProcessors = [new SimpleSpanProcessor(new InMemorySpanExporter())];
    const tracer = new BasicTracerProvider({ spanProcessors }).getTracer("test");
    const userOfSpan = new Map();
    const app = Fastify().addHook("onRequest", (request, _reply, done) => {
      const span = tracer.startSpan("request");
      userOfSpan.set(span.spanContext().spanId, request.headers["x-user"]);
      context.with(trace.setSpan(context.active(), span), done);
    });
    await visitPlugin(app, () => userOfSpan.get(tracer.startSpan("module").parentSpanContext?.spanId));
  });

  test("in startSite", async () => {
    const { options, visit } = await createSite(storedName);
    const site = await startSite(options);
    onTestFinished(() => site.close());
    await visit(async (url, user) => {
      const request = { method: "POST", url, headers: { "x-user": user }, body: "x" } as const;
      return (await asUser(user, () => site.inject(request))).statusCode;
    });
  });

  test("in new Lua()", async () => {
    const { modules, init, expectOwnStores } = createProbe(storedName);
    const lua = createLua(modules);
    await lua.run(init);
    const steps = await waits();
    await Promise.all(USERS.map((user) => asUser(user, () => lua.run(`ngx.ctx.id = ... ${afterEach(steps)}`, user))));
    expectOwnStores(Object.keys(steps));
  });
});

function createLua(modules: Record<string, unknown> = {}) {
  const lua = new Lua({ modules: { user: storedName, ...modules } });
  onTestFinished(() => lua.close());
  return lua;
}

test("a request with no store sees none, even when one with a store wakes it", async () => {
  const lua = createLua();
  const waiting = lua.run(`gate = require("ngx.semaphore").new() gate:wait(20) return require("user")()`);
  await asUser("ada", () => lua.run("gate:post()"));
  expect(await waiting).toEqual(["nobody"]);
});

test("a timer sees the store of the code that set it, each time and when it is nested", async () => {
  const seen = new Set<string>();
  const lua = createLua({ record: (label: string) => void seen.add(`${label} ${storedName()}`) });
  const source = `
    local id, record, runs = ..., require "record", 0
    ngx.timer.at(0.01, function()
      ngx.sleep(0) record("at " .. id)
      ngx.timer.at(0, function() record("nested " .. id) end)
    end)
    ngx.timer.every(0.005, function() runs = runs + 1 if runs == 3 then record("every " .. id) end end)`;
  await Promise.all(USERS.map((user) => asUser(user, () => lua.run(source, user))));
  await vi.waitFor(() => expect(seen.size).toBe(9), 20_000);
  const expected = ["at", "nested", "every"].flatMap((kind) => USERS.map((user) => `${kind} ${user} ${user}`));
  expect(seen).toEqual(new Set(expected));
});

test("a Lua callback sees the store of the JavaScript that calls it", async () => {
  const lua = createLua({ impersonate: asUser });
  const source = `
    local user = require "user"
    local function later() ngx.sleep(0.002) return user() end
    return require("impersonate")("bob", later)[1], user(), later`;
  const [inner, outer, later] = await asUser("ada", () => lua.run(source));
  expect([inner, outer]).toEqual(["bob", "ada"]);
  expect(await Promise.all(USERS.map((user) => asUser(user, later)))).toEqual(USERS.map((user) => [user]));
});

test("a lazy thenable starts, and a signal aborts, in the request's own context", async () => {
  const aborted: string[] = [];
  const lua = createLua({
    query: () =>
      new (class {
        then = (resolve) => resolve(storedName());
      })(),
    hang: () => new Promise(() => luaSignal().addEventListener("abort", () => aborted.push(storedName()))),
  });
  expect(await asUser("ada", () => lua.run(`ngx.sleep(0) return require("query")()`))).toEqual(["ada"]);
  const hanging = asUser("bob", () => lua.run(`require("hang")()`));
  asUser("cyd", () => lua.close());
  await expect(hanging).rejects.toThrow("closed");
  expect(aborted).toEqual(["bob"]);
});

test("pooled connections and their idle timers keep no store alive", async () => {
  const lua = createLua();
  const { socket, tls, redis, cluster } = await waits();
  const { port } = await echoPeer();
  // The second thread opens its connection when the first has closed one.
  const queued = `
    local function connect(sock) assert(sock:connect("127.0.0.1", ${port}, { pool = "one", pool_size = 1, backlog = 1 })) end
    local first, second = ngx.socket.tcp(), ngx.socket.tcp()
    connect(first)
    ngx.thread.spawn(function() connect(second) assert(second:setkeepalive()) end)
    first:close()`;
  const stores: Record<string, WeakRef<object>> = {};
  for (const [name, source] of Object.entries({ socket, queued, tls, redis, cluster })) {
    stores[name] = new WeakRef({ name });
    await storage.run(stores[name].deref(), () => lua.run(source));
  }
  await vi.waitFor(async () => {
    await nextTurn();
    collectHeap();
    expect(Object.keys(stores).filter((name) => stores[name].deref())).toEqual([]);
  }, 10_000);
});
