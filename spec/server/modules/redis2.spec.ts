import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ReplyCounter } from "../../../server/modules/redis2/replies.js";
import { folderWith } from "../../support/folder.js";
import { tcpPeer } from "../../support/peers.js";
import { freePort, type RedisProcess, startRedis } from "../../support/redis.js";
import { serveSite } from "../../support/site.js";

let redis: RedisProcess;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis.stop());

function serve(locations: string, http = "") {
  const config = (port: number) =>
    `upstream pool { server REDIS; keepalive 2; } ${http}
    server { listen 127.0.0.1:${port}; add_header Tried $upstream_status always; ${locations} }`.replaceAll(
      "REDIS",
      `127.0.0.1:${redis.port}`,
    );
  return serveSite((port) => ({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": config(port) }) }));
}

/** A server that answers each query with the bytes, and closes unless told to stay. */
async function answering(bytes: string, stays = false) {
  const { port } = await tcpPeer((socket) =>
    socket.once("data", () => (stays ? socket.write(bytes) : socket.end(bytes))),
  );
  return `127.0.0.1:${port}`;
}

test("commands go together, with any bytes in their arguments", async () => {
  const { ask } = await serve(`location / { set_unescape_uri $v $arg_v;
    redis2_query set k $v; redis2_query get k; redis2_query get ""; redis2_query incr k; redis2_pass REDIS; }`);
  expect(await ask("GET /?v=a%0D%0Aping")).toMatchObject({
    status: 200,
    headers: { "content-type": "text/plain" },
    body: "+OK\r\n$7\r\na\r\nping\r\n$-1\r\n-ERR value is not an integer or out of range\r\n",
    complete: true,
  });
});

test("Lua builds raw queries, and parses the captured replies", async () => {
  const { ask } =
    await serve(`location /redis { internal; redis2_raw_queries $args $echo_request_body; redis2_pass pool; }
    location / { content_by_lua_block {
      local parser = require "redis.parser"
      local body = parser.build_query { "set", "big", ("x"):rep(9e5) } .. parser.build_query { "mget", "none", "big" }
      local replies = parser.parse_replies(ngx.location.capture("/redis?2", { method = ngx.HTTP_POST, body = body }).body, 2)
      ngx.print(replies[1][1], " ", tostring(replies[2][1][1]), " ", #replies[2][1][2]) } }`);
  expect((await ask("GET /")).body).toBe("OK nil 900000");
});

test("an upstream's connection is kept, and a variable may name the upstream", async () => {
  const { ask, log } = await serve(String.raw`location / {
    redis2_literal_raw_query '*2\r\n$6\r\nclient\r\n$2\r\nid\r\n'; redis2_pass $arg_to; }`);
  const { body } = await ask("GET /?to=pool");
  expect(body).toMatch(/^:\d+\r\n$/);
  expect((await ask("GET /?to=Pool")).body).toBe(body);
  expect((await ask("GET /?to=other")).status).toBe(500);
  expect(log).toEqual([expect.stringContaining('redis2: upstream "other" not found')]);
});

test.each([
  ["", "no redis2 query specified"],
  ["redis2_raw_query $args;", "the redis query is empty"],
  ["redis2_raw_queries 0 ping;", "the N argument to redis2_raw_queries is invalid"],
])("a query that cannot be sent is a 500: %s", async (query, reason) => {
  const { ask, log } = await serve(`location / { ${query} redis2_pass pool; }`);
  expect((await ask("GET /")).status).toBe(500);
  expect(log).toEqual([expect.stringContaining(reason)]);
});

test.each([
  ["refuses", async () => `127.0.0.1:${await freePort()}`, "", "502, 200"],
  ["is silent", () => answering("", true), "redis2_read_timeout 300ms;", "504, 200"],
  ["speaks HTTP", () => answering("HTTP/1.1 400\r\n"), "", "502"],
  ["speaks HTTP", () => answering("HTTP/1.1 400\r\n"), "redis2_next_upstream invalid_response;", "502, 200"],
  ["closes", () => answering(""), "redis2_next_upstream off;", "502"],
])("the first server %s", async (_, first, setting, tried) => {
  const upstream = `upstream two { server ${await first()}; server REDIS; }`;
  const { ask } = await serve(`location / { ${setting} redis2_query ping; redis2_pass two; }`, upstream);
  expect((await ask("GET /")).headers.tried).toBe(tried);
});

test("replies that break off never look whole, and extra ones are left out", async () => {
  const { ask, log } = await serve(`location /short { redis2_query ping; redis2_pass ${await answering("$5\r\nab")}; }
    location /extra { redis2_query ping; redis2_pass ${await answering("+a\r\n+b\r\n")}; }`);
  expect(await ask("GET /short")).toMatchObject({ body: "$5\r\nab", complete: false });
  expect(await ask("GET /extra")).toMatchObject({ body: "+a\r\n", complete: true });
  expect(log.join("\n")).toMatch(/prematurely closed[^]*extra bytes/);
});

test("the end of the replies is found, wherever their bytes are cut", () => {
  const { reply } = fc.letrec<{ reply: string }>((self) => ({
    reply: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("+OK\r\n", "-a\nb\r\n", ":-1\r\n", "$-1\r\n", "*-1\r\n"),
      fc.string({ unit: fc.constantFrom(..."\r\n$*1") }).map((text) => `$${text.length}\r\n${text}\r\n`),
      fc.array(self("reply"), { maxLength: 3 }).map((items) => `*${items.length}\r\n${items.join("")}`),
    ),
  }));
  const property = fc.property(fc.array(reply, { minLength: 1 }), fc.integer({ min: 1, max: 9 }), (replies, step) => {
    const counter = new ReplyCounter(replies.length);
    const bytes = `${replies.join("")}+extra\r\n`;
    let taken = 0;
    for (let at = 0; at < bytes.length; at += step) taken += counter.read(bytes.slice(at, at + step));
    expect([taken, counter.isComplete]).toEqual([replies.join("").length, true]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each(["$1\r\nab\r\n", "$x\r\n", "*1\r\n?", `+${"a".repeat(2 ** 20)}`])(
  "what is no reply is noticed: %#",
  (bytes) => {
    expect(new ReplyCounter(1).read(bytes)).toBeUndefined();
  },
);
