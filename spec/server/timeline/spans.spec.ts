import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { useCluster, PASSWORD } from "../../runtime/modules/redis/cluster/support.js";
import { tcpPeer, udpPeer } from "../../support/peers.js";
import { freePort, type RedisProcess, startRedis } from "../../support/redis.js";
import { outline, recordSite } from "./support.js";

const lines = (...rows: string[]) => rows.join("\n");

const content = (code: string, path = "/") => `location ${path} { content_by_lua_block { ${code} } }`;

/** Ports differ from run to run. */
const withoutPorts = (text: string) => text.replace(/127\.0\.0\.1:\d+/g, "PEER");

const withoutFolders = (text: string) => text.replace(/\/\S*\/(?=nginx.conf)/g, "");

describe("phases", () => {
  it("come in order, each with its line in the configuration", async () => {
    const { traceOf } = await recordSite(
      `location / {
      set_by_lua_block $a { return 1 }
      rewrite_by_lua_block { }
      allow all;
      access_by_lua_block {

        ngx.log(ngx.WARN, "let in") }
      content_by_lua_file page.lua;
      header_filter_by_lua_block { print("head") }
      body_filter_by_lua_block { }
      log_by_lua_block { error("late") }
    }`,
      { "page.lua": "ngx.say(1)\nngx.say(2)" },
    );
    expect(withoutFolders(outline(await traceOf("GET /?a=b")))).toMatchInlineSnapshot(`
      "request GET /?a=b -> 200
        rewrite: Rewrite
          set_by_lua @nginx.conf:2
        rewrite_by_lua @nginx.conf:3
        access: Access
        access_by_lua @nginx.conf:5
          [warn] let in @nginx.conf:7
        content_by_lua @page.lua:1
          header_filter_by_lua @nginx.conf:9
            [notice] head @nginx.conf:9
          body_filter_by_lua x3 @nginx.conf:10
        log_by_lua -> failed ! @nginx.conf:11
        [error] failed to run log_by_lua*: nginx.conf:11: late @nginx.conf:11"
    `);
  });

  it("follow an internal redirect and an error page", async () => {
    const { traceOf } = await recordSite(
      lines(
        content(`ngx.exec("/inner")`, "= /"),
        "location /inner { error_page 403 = @sorry; access_by_lua_block { ngx.exit(403) } }",
        "location @sorry { return 202; }",
      ),
    );
    expect(outline(await traceOf("GET /"))).toMatchInlineSnapshot(`
      "request GET / -> 202
        content_by_lua @nginx.conf:1
          ngx.exec /inner @nginx.conf:1
        goes on at /inner
        access_by_lua @nginx.conf:2
          ngx.exit 403 @nginx.conf:2
        goes on at @sorry
        rewrite: Rewrite"
    `);
  });

  it("show an error where it was raised, in a thread too, and a handler that does not compile", async () => {
    const { traceOf } = await recordSite(
      lines(
        content(`local function fail(why)\n error(why) end\n ngx.thread.spawn(fail, "one")\n fail("two")`),
        content("\n local = 1", "/broken"),
      ),
    );
    const trace = await traceOf("GET /");
    expect(withoutFolders(outline(trace))).toMatchInlineSnapshot(`
      "request GET / -> 500 !
        content_by_lua -> failed ! @nginx.conf:1
          thread 1 -> failed ! @nginx.conf:3
            [error] lua user thread aborted: runtime error: nginx.conf:2: one @nginx.conf:2
          [error] lua entry thread aborted: runtime error: nginx.conf:2: two @nginx.conf:2"
    `);
    expect(trace.spans.at(-1).places.map((place) => place.split(":")[1])).toEqual(["2", "4"]);
    expect(outline(await traceOf("GET /broken"))).toMatch(/\[error\] failed to load .*nginx\.conf:6: /);
  });

  it("are absent from a request that is refused, and a timer is no request", async () => {
    const { traceOf, batches } = await recordSite(
      content("ngx.timer.at(0, function() ngx.sleep(0) print(1) end) ngx.sleep(0.01)"),
    );
    expect(outline(await traceOf("GET /\nHost: a\nHost: b"))).toMatch(
      /^request GET \/ -> 400\n {2}\[info\] client sent duplicate header/,
    );
    expect((await traceOf("GET /")).spans.map(({ name }) => name)).toEqual(["request", "content_by_lua", "ngx.sleep"]);
    expect(batches.reduce((sum, { begun }) => sum + begun, 0)).toBe(1);
  });

  it("say that a response was cut off", async () => {
    const { traceOf } = await recordSite(content("ngx.say(1) ngx.flush() error('x')"));
    expect((await traceOf("GET /")).spans[0]).toMatchObject({ result: "200, cut off", hasFailed: true });
  });
});

describe("light threads", () => {
  it("show which of them a wait was for, and how the others ended", async () => {
    const { traceOf } = await recordSite(
      content(`local function nap(seconds)
          return ngx.sleep(seconds) end
        local slow = ngx.thread.spawn(nap, 100)
        local quick = ngx.thread.spawn(nap, 0.01)
        local done = ngx.thread.spawn(function() end)
        ngx.thread.wait(slow, quick)
        ngx.thread.wait(done)
        ngx.thread.kill(slow)
        ngx.thread.spawn(function() require("ngx.semaphore").new():wait(100) end)
        ngx.exit(204)`),
    );
    const trace = await traceOf("GET /");
    expect(outline(trace)).toMatchInlineSnapshot(`
      "request GET / -> 204
        content_by_lua @nginx.conf:1
          thread 1 -> killed @nginx.conf:3
            ngx.sleep 100 -> cancelled @nginx.conf:2
          thread 2 @nginx.conf:4
            ngx.sleep 0.01 @nginx.conf:2
          thread 3 @nginx.conf:5
          ngx.thread.wait thread 1, thread 2 -> thread 2 ended @nginx.conf:6
          ngx.thread.wait thread 3 -> thread 3 had ended @nginx.conf:7
          ngx.thread.kill thread 1 @nginx.conf:8
          thread 4 -> ended with its phase @nginx.conf:9
            sema:wait -> cancelled @nginx.conf:9
          ngx.exit 204 @nginx.conf:10"
    `);
    const wait = trace.spans.find(({ name }) => name === "ngx.thread.wait");
    const awaited = trace.spans[wait.awaited];
    expect(awaited.name).toBe("thread 2");
    expect(awaited.end).toBeGreaterThanOrEqual(awaited.start + 10);
    expect(wait.end).toBeGreaterThanOrEqual(awaited.end);
    expect(awaited.turns).toHaveLength(2);
  });

  it("name any other wait as Lua does, inside a coroutine too", async () => {
    const { traceOf } = await recordSite(
      content(`local child = require("ngx.pipe").spawn({ "sh", "-c", "read line; echo $line" })
        ngx.timer.at(0.01, function() child:write("a\\n") end)
        coroutine.wrap(function()
          child:stdout_read_line()
        end)()
        pcall(ngx.sleep, -1)`),
    );
    expect(outline(await traceOf("GET /"))).toMatchInlineSnapshot(`
      "request GET / -> 200
        content_by_lua @nginx.conf:1
          stdout_read_line @nginx.conf:4
          ngx.sleep -1 -> raised an error ! @nginx.conf:6"
    `);
  });
});

describe("subrequests", () => {
  it("stand under the call that made them, overlap, and nest", async () => {
    const { traceOf } = await recordSite(
      lines(
        content(`ngx.thread.spawn(function() ngx.location.capture("/gone") end)
          ngx.location.capture_multi { { "/outer?x=1" }, { "/leaf", { method = ngx.HTTP_POST } } }`),
        content(`ngx.location.capture("/leaf") ngx.sleep(0.01)`, "/outer"),
        content("ngx.sleep(0.01)", "/leaf"),
        "location /gone { return 410; }",
      ),
    );
    const trace = await traceOf("GET /");
    expect(outline(trace)).toMatchInlineSnapshot(`
      "request GET / -> 200
        content_by_lua @nginx.conf:1
          thread 1 @nginx.conf:1
            ngx.location.capture @nginx.conf:1
              subrequest GET /gone -> 410
                rewrite: Rewrite -> 410
          ngx.location.capture_multi @nginx.conf:2
            subrequest GET /outer?x=1 -> 200
              content_by_lua @nginx.conf:3
                ngx.location.capture @nginx.conf:3
                  subrequest GET /leaf -> 200
                    content_by_lua @nginx.conf:4
                      ngx.sleep 0.01 @nginx.conf:4
                ngx.sleep 0.01 @nginx.conf:3
            subrequest POST /leaf -> 200
              content_by_lua @nginx.conf:4
                ngx.sleep 0.01 @nginx.conf:4"
    `);
    const multi = trace.spans.find(({ name }) => name.endsWith("multi"));
    const [outer, leaf] = trace.spans.filter(({ parent }) => parent === multi.id);
    expect(multi.awaited).toBe(outer.id);
    expect(leaf.start).toBeLessThan(outer.end);
    expect(outer.start).toBeLessThan(leaf.end);
  });

  it("include those of modules, and each try of proxy_pass", async () => {
    const { traceOf } = await recordSite(
      `location / { auth_request /check; proxy_pass http://pair/back; }
      location /check { return 204; }
      location /back { return 200 "ok"; }`,
      {},
      `upstream pair { server 127.0.0.1:${await freePort()}; server 127.0.0.1:OWN_PORT backup; }`,
    );
    const trace = await traceOf("GET /front");
    expect(withoutPorts(outline(trace)).replace(/[\d.]+ ms/g, "T")).toMatchInlineSnapshot(`
      "request GET /front -> 200
        access: Auth request
          subrequest GET /check -> 204
            rewrite: Rewrite
        content: Proxy
          upstream http://PEER/backfront -> 502 !
          [error] connect() failed (111: Connection refused) while connecting to upstream
          [warn] upstream server temporarily disabled while connecting to upstream
          upstream http://PEER/backfront -> 200, connected at T, head at T"
    `);
    const [first, second] = trace.spans.filter(({ kind }) => kind === "upstream");
    expect(second.start).toBeGreaterThanOrEqual(first.end - 1);
    expect(trace.duration).toBeGreaterThanOrEqual(second.end - 1);
  });
});

describe("Redis", () => {
  let redis: RedisProcess;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());

  it("has a span for each command or pipeline, at the user's line", async () => {
    const { traceOf } = await recordSite(
      content(`local red = require("resty.redis"):new()
        red:connect("127.0.0.1", ${redis.port})
        red:set("a", ("x"):rep(100000), "EX", 60)
        red:get("a")
        red:get("none")
        red:lpush("a", 1)
        red:init_pipeline() red:incr("n") red:mget("a", "n")
        red:commit_pipeline()
        red:set_keepalive() red:connect("127.0.0.1", ${redis.port})
        red:subscribe("news")
        red:set_timeout(10) red:read_reply()`),
    );
    const trace = await traceOf("GET /");
    expect(withoutPorts(outline(trace))).toMatchInlineSnapshot(`
      "request GET / -> 200
        content_by_lua @nginx.conf:1
          tcpsock:connect PEER @nginx.conf:2
          redis SET a +3 -> OK @nginx.conf:3
          redis GET a 100000B @nginx.conf:4
          redis GET none -> null @nginx.conf:5
          redis LPUSH a +1 -> WRONGTYPE Operation against a key holding the wrong kind of value ! @nginx.conf:6
          redis pipeline of 2 INCR n, MGET a +1 @nginx.conf:8
          tcpsock:connect PEER -> from the pool @nginx.conf:9
          redis SUBSCRIBE news -> list of 3 @nginx.conf:10
          redis read_reply -> timeout ! @nginx.conf:11
          [error] lua tcp socket read timed out"
    `);
    const { start, end } = trace.spans.find(({ name }) => name === "redis read_reply");
    expect(end - start).toBeGreaterThanOrEqual(10);
  });

  describe("as a cluster", () => {
    const { nodes } = useCluster();

    it("has them too", async () => {
      const { traceOf } = await recordSite(
        content(`local seeds = { { ip = "127.0.0.1", port = ${nodes[0].port} } }
          local red = require("resty.rediscluster"):new { name = "c", auth = "${PASSWORD}", serv_list = seeds, read_timeout = 20000, connect_timeout = 20000 }
          red:set("a", "value")
          red:init_pipeline() red:get("a") red:get("b")
          red:commit_pipeline()`),
      );
      expect(outline(await traceOf("GET /"))).toMatchInlineSnapshot(`
        "request GET / -> 200
          content_by_lua @nginx.conf:1
            new @nginx.conf:2
            redis cluster SET a +1 -> OK @nginx.conf:3
            redis cluster pipeline GET a, GET b @nginx.conf:5"
      `);
    });
  });
});

it("shows cosockets with their peers and sizes, and folds the reads that did not wait", async () => {
  const tcp = await tcpPeer((socket) => socket.once("data", () => socket.write("a\nbb\nccc\nd|e|")));
  const udp = await udpPeer((datagram) => [datagram]);
  const { traceOf } = await recordSite(
    content(`local sock = ngx.socket.connect("127.0.0.1", ${tcp.port})
      sock:send({ "GET /x ", { "HTTP/1.1\\r\\n" }, "\\r\\n" })
      for _ = 1, 3 do sock:receive() end
      local read = sock:receiveuntil("|") read() read()
      ngx.socket.tcp():connect("127.0.0.1", ${await freePort()})
      local udp = ngx.socket.udp() udp:setpeername("127.0.0.1", ${udp})
      udp:send("ping") udp:receive()
      local loop = {} loop[1] = loop pcall(sock.send, sock, loop)`),
  );
  expect(withoutPorts(outline(await traceOf("GET /")))).toMatchInlineSnapshot(`
    "request GET / -> 200
      content_by_lua @nginx.conf:1
        ngx.socket.connect PEER @nginx.conf:1
        tcpsock:send PEER GET /x 19B @nginx.conf:2
        tcpsock:receive x3 PEER 6B @nginx.conf:3
        tcpsock:receiveuntil x2 PEER 2B @nginx.conf:4
        tcpsock:connect PEER -> connection refused ! @nginx.conf:5
        [error] connect() failed (111: Connection refused)
        udpsock:setpeername PEER @nginx.conf:6
        udpsock:send PEER 4B @nginx.conf:7
        udpsock:receive PEER 4B @nginx.conf:7
        tcpsock:send PEER -> raised an error ! @nginx.conf:8"
  `);
});
