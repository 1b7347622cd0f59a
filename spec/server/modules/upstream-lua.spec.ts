// ngx.upstream, and the parts of ngx.balancer that only OpenResty's newer builds have.

import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { TLSSocket } from "node:tls";
import { describe, expect, test } from "vitest";
import { listen, TEST_TLS } from "../../support/peers.js";
import { serveSite } from "../../support/site.js";

const KEPT = 'proxy_http_version 1.1; proxy_set_header Connection "";';

describe("ngx.balancer", () => {
  const balanced = (code: string, directives = "proxy_pass http://u;", inUpstream = "") =>
    serveSite(() => ({
      directives: `upstream u { ${inUpstream} balancer_by_lua_block { local balancer = require "ngx.balancer" ${code} } }`,
      locations: { "/": { directives: `${directives} ${KEPT}` } },
    }));

  test("ngx.exit gives the request its status, and an upstream with no server needs a peer", async () => {
    const { ask, log } = await balanced("if ngx.var.args then return ngx.exit(403) end");
    expect((await ask("GET /?refuse")).status).toBe(403);
    expect((await ask("GET /")).status).toBe(500);
    expect(log.join()).toContain("lua balancer: no peer set");
  });

  test("enable_keepalive keeps a connection for its number of requests, and only when asked", async () => {
    const { port, sockets } = await listen(createServer((_, response) => response.end()));
    const { ask } = await balanced(`assert(select(2, balancer.enable_keepalive()) == "no current peer set")
      balancer.set_current_peer("127.0.0.1", ${port})
      if ngx.var.args then assert(balancer.enable_keepalive(0, 3)) end`);
    const counts = [];
    for (const query of ["?kept", "?kept", "", "?kept", "?kept"]) {
      expect((await ask(`GET /${query}`)).status).toBe(200);
      counts.push(sockets.length);
    }
    expect(counts).toEqual([1, 1, 2, 2, 3]);
  });

  test("an idle connection is closed after the given time, and beyond balancer_keepalive", async () => {
    const serve = () => listen(createServer({ keepAliveTimeout: 0 }, (_, response) => response.end()));
    const [one, other] = [await serve(), await serve()];
    const code = `balancer.set_current_peer("127.0.0.1", ngx.var.arg_port) balancer.enable_keepalive(tonumber(ngx.var.arg_idle))`;
    const { ask } = await balanced(code, undefined, "balancer_keepalive 1;");
    await ask(`GET /?port=${one.port}&idle=1000`);
    await ask(`GET /?port=${other.port}&idle=0.01`);
    expect([...(await one.allClosed()), ...(await other.allClosed())]).toHaveLength(2);
  });

  test("set_upstream_tls and the peer's name decide the handshake, and each name has its own connections", async () => {
    const { port } = await listen(
      createSecureServer(TEST_TLS, ({ socket }, response) => response.end(`${(socket as TLSSocket).servername}`)),
    );
    const { ask } = await balanced(
      `balancer.set_upstream_tls(true) balancer.set_current_peer("127.0.0.1", ${port}, ngx.var.args)
      balancer.enable_keepalive()`,
      "proxy_pass http://u; proxy_ssl_server_name on;",
    );
    for (const name of ["a.test", "b.test", "a.test"]) expect((await ask(`GET /?${name}`)).body).toBe(name);
  });

  test("bind_to_local_addr takes the place of proxy_bind", async () => {
    const { port } = await listen(createServer(({ socket }, response) => response.end(socket.remoteAddress)));
    const { ask } = await balanced(
      `balancer.set_current_peer("127.0.0.1", ${port})
      assert(select(2, balancer.bind_to_local_addr("name")) == "invalid addr name")
      if ngx.var.args then balancer.bind_to_local_addr(ngx.var.args) end`,
      "proxy_pass http://u; proxy_bind 127.0.0.2;",
    );
    expect((await ask("GET /")).body).toBe("127.0.0.2");
    expect((await ask("GET /?127.0.0.3")).body).toBe("127.0.0.3");
  });
});

describe("ngx.upstream", () => {
  async function site(upstreams: string) {
    const served = await serveSite((port) => ({
      directives: upstreams.replaceAll("PORT", `${port}`),
      locations: {
        "/ok": { directives: "return 200;" },
        "/named": { directives: `proxy_pass http://U/ok; add_header Tried $upstream_addr always;` },
        "/direct": {
          directives: `proxy_pass http://127.0.0.1:${port}/ok;
            header_filter_by_lua 'ngx.header.name = require("ngx.upstream").current_upstream_name()';`,
        },
        "/run": {
          directives: `content_by_lua_block { ngx.req.read_body()
            local code = 'local upstream = require "ngx.upstream" return ' .. ngx.req.get_body_data()
            ngx.print(require("cjson").encode { select(2, pcall(assert(loadstring(code)))) }) }`,
        },
      },
    }));
    const run = async (code: string) => JSON.parse((await served.ask(`POST /run\n\n${code}`)).body);
    return { ...served, run };
  }

  test("it lists the upstreams and their servers, with a name's addresses known before any request", async () => {
    const { run, port, ask } = await site(
      "upstream U { server localhost:81 weight=3 down; server unix:b backup max_fails=2 fail_timeout=1m; }",
    );
    expect(await run("upstream.get_upstreams()")).toEqual([["U", `127.0.0.1:${port}`]]);
    const [[named, socket]] = await run("upstream.get_servers('U')");
    expect([named.addr].flat()).toContain("127.0.0.1:81");
    expect(named).toMatchObject({ name: "localhost:81", weight: 3, max_fails: 1, fail_timeout: 10, down: true });
    expect(socket).toEqual({ name: "unix:b", addr: "unix:b", weight: 1, max_fails: 2, fail_timeout: 60, backup: true });
    expect(await run("upstream.current_upstream_name() == nil")).toEqual([true]);
    expect((await ask("GET /direct")).headers.name).toBe(`127.0.0.1:${port}`);
  });

  test.each(["", "zone z 64k;"])("peers show their failures, and can be put down and up: %s", async (zone) => {
    const { run, ask, port } = await site(`upstream U { ${zone} server unix:a; server 127.0.0.1:PORT backup; }`);
    const tried = async () => (await ask("GET /named")).headers.tried;
    const fresh = { id: 0, weight: 1, effective_weight: 1, current_weight: 0, conns: 0, fails: 0 };
    expect(await run("upstream.get_backup_peers('U')")).toEqual([
      [{ ...fresh, name: `127.0.0.1:${port}`, max_fails: 1, fail_timeout: 10 }],
    ]);
    expect(await tried()).toBe(`unix:a, 127.0.0.1:${port}`);
    const [[failed]] = await run("upstream.get_primary_peers('U')");
    expect(failed).toMatchObject({ name: "unix:a", fails: 1, effective_weight: 0 });
    expect(Math.abs(failed.accessed - Date.now() / 1000)).toBeLessThan(60);

    expect(await run("upstream.set_peer_down('U', true, 0, true)")).toEqual([true]);
    expect(await run("upstream.get_backup_peers('U')[1].down")).toEqual([true]);
    expect(await tried()).toBe("U");
    await run("upstream.set_peer_down('U', false, 0, false)");
    expect(await tried()).toBe("unix:a");
  });

  test.each([
    ["get_servers('u')", [null, "upstream not found"]],
    ["set_peer_down('U', true, 0, true)", [null, "no backup peers"]],
    ["set_peer_down('U', false, 1, true)", [null, "bad peer id"]],
    ["set_peer_down('U', false, 0)", [expect.stringContaining("exactly 4 arguments expected")]],
    ["get_primary_peers()", [expect.stringContaining("exactly one argument expected")]],
  ])("%s is refused", async (call, results) => {
    const { run } = await site("upstream U { server unix:a; }");
    expect(await run(`upstream.${call}`)).toEqual(results);
  });
});
