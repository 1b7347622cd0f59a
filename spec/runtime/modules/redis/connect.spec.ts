import { connect } from "node:net";
import { createServer } from "node:tls";
import { describe, expect, it } from "vitest";
import { listen, TEST_TLS } from "../../../support/peers.js";
import { freePort } from "../../../support/redis.js";
import { redisRuntime, useRedis } from "./support.js";

const { server, lines } = useRedis();
const guarded = useRedis("--requirepass", "secret", "--user", "ann", "on", ">hers", "+@all", "~*");

describe("connect", () => {
  it("takes an address, a name or a unix socket, and a port as a string", async () => {
    const output = await lines(`
      show(red:connect("127.0.0.1", tostring(PORT)))
      show(red:connect("localhost", PORT), red:ping())
      show(red:connect("unix:${server().socketPath}"), red:ping())`);
    expect(output).toEqual(["1 nil", "1 'PONG' nil", "1 'PONG' nil"]);
  });

  it("reports a refusal", async () => {
    expect(await lines(`show(red:connect("127.0.0.1", ${await freePort()}))`)).toEqual(["nil 'connection refused'"]);
  });

  it.each([
    ["nil", "#1 host: string expected, got nil"],
    [`"h", "x"`, "#2 port: number expected, got string"],
    [`"h", 1, true`, "#3 opts: nil or table expected, got boolean"],
    [`"unix:/s", 1`, "#2 opts: nil or table expected, got number"],
    [`"h", 1, { db = {} }`, "opts.db: string expected, got table"],
  ])("refuses the arguments (%s)", async (args, message) => {
    await expect(lines(`red:connect(${args})`)).rejects.toThrow(`test:1: bad argument ${message}`);
  });

  it("reuses a pooled connection, which a plain cosocket may take too", async () => {
    const output = await lines(`
      local id = red:client("id")
      show(red:get_reused_times(), red:set_keepalive(10000, 5), red:get_reused_times())
      local sock = assert(ngx.socket.connect("127.0.0.1", PORT))
      show(sock:getreusedtimes(), sock:setkeepalive())
      red = open()
      show(red:get_reused_times(), red:client("id") == id, open({ pool = "other" }):get_reused_times())`);
    expect(output).toEqual(["0 1 nil 'closed'", "1 1", "2 true 0"]);
  });

  it("selects a database, which has a pool of its own", async () => {
    const output = await lines(`
      local other = open({ db = 3, pool = "one" })
      other:set("k", "in 3") other:set_keepalive()
      show(open({ pool = "one" }):get("k"))
      other = open({ db = 3, pool = "one" })
      show(other:get_reused_times(), other:get("k"))
      show(other:connect("127.0.0.1", PORT, { db = 99 }))`);
    expect(output).toEqual([
      "null nil",
      "1 'in 3' nil",
      "nil 'failed to select database 99: ERR DB index is out of range'",
    ]);
  });

  it("authenticates, and never lends a connection to other credentials", async () => {
    const output = await redisRuntime(guarded.server().port).lines(`
      local red = open({ password = "secret" })
      show(red:acl("whoami"), red:set_keepalive())
      red = open({ username = "ann", password = "hers" })
      show(red:acl("whoami"), red:set_keepalive())
      local ok, err = red:connect("127.0.0.1", PORT, { username = "ann", password = "wrong" })
      show(ok, err:match("^.-WRONGPASS"), red:close())
      red = open()
      show(select(2, red:get("k")):match("%u+"), red:auth("secret"), red:get("k"))`);
    expect(output).toEqual([
      "'default' 1",
      "'ann' 1",
      "nil 'failed to authenticate: WRONGPASS' nil 'closed'",
      "'NOAUTH' 'OK' null nil",
    ]);
  });

  it("speaks TLS, verifies, and pools the encrypted connection", async () => {
    const { port } = await listen(
      createServer(TEST_TLS, (client) => {
        const redis = connect(server().port, "127.0.0.1").on("error", () => {});
        client.on("close", () => redis.destroy()).on("error", () => {});
        client.pipe(redis).pipe(client);
      }),
    );
    const settings = { ssl: { trustedCertificate: TEST_TLS.authorityFile, verifyDepth: 1 } };
    const output = await redisRuntime(port, { settings }).lines(`
      local red = redis:new()
      show(red:connect("127.0.0.1", PORT, { ssl = true, ssl_verify = true, server_name = "other.test" }))
      for _ = 1, 2 do
        local ok = red:connect("127.0.0.1", PORT, { ssl = true, ssl_verify = true, server_name = "peer.test", db = 1 })
        show(ok, red:get_reused_times(), red:ping(), red:set_keepalive())
      end`);
    expect(output).toEqual([
      "nil 'failed to do ssl handshake: certificate host mismatch'",
      "true 0 'PONG' 1",
      "true 1 'PONG' 1",
    ]);
  });
});
