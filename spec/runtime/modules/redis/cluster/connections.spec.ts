import { describe, expect, it } from "vitest";
import { tcpPeer, udpPeer } from "../../../../support/peers.js";
import { decode, encode } from "dns-packet";
import { ask, until, useCluster } from "./support.js";

const { nodes, clusterRuntime, lines } = useCluster(1);

const seeds = (...ports: number[]) => `{ ${ports.map((port) => `{ ip = "127.0.0.1", port = ${port} }`).join(", ")} }`;

describe("reading the slots", () => {
  it("does not wait for seeds that hang, and closes its connections to them", async () => {
    const hung = await Promise.all([1, 2].map(() => tcpPeer((socket) => socket.resume())));
    const list = seeds(hung[0].port, hung[1].port, nodes[1].port);
    const output = await lines(`show(open({ serv_list = ${list}, read_timeout = 1e6 }):set("k", 1))`);
    expect([output, hung[0].sockets.length]).toEqual([["'OK' nil"], 1]);
    await Promise.all(hung.map((peer) => peer.allClosed()));
  });

  it("is done once for all threads, and taken over if the first is killed", async () => {
    await ask(nodes[0], "config", "resetstat");
    const output = await clusterRuntime().lines(`
      local threads = {}
      for index = 1, 10 do threads[index] = ngx.thread.spawn(function() return open():exists("none") end) end
      ngx.thread.kill(threads[1])
      for index = 2, 10 do show(ngx.thread.wait(threads[index])) end`);
    expect(output).toEqual(Array(9).fill("true 0 nil"));
    expect(await ask(nodes[0], "info", "commandstats")).toContain("cmdstat_cluster|slots:calls=1,");
  });

  it("finds a seed's name with the resolver directive, and else with the system's", async () => {
    const port = await udpPeer((bytes) => {
      const { id, questions } = decode(bytes);
      const answers = questions[0].name === "seed.test" ? [{ name: "seed.test", type: "A", data: "127.0.0.1" }] : [];
      return [encode({ type: "response", id, questions, answers })];
    });
    const source = (name: string) => `show((open({ serv_list = { { ip = "${name}", port = PORT } } }):ping()))`;
    const resolver = { servers: [`127.0.0.1:${port}`], ipv4: true, ipv6: false };
    const configured = await clusterRuntime({ settings: { resolver } }).lines(
      source("seed.test") + source("localhost"),
    );
    const without = await clusterRuntime({ settings: { resolver: undefined } }).lines(source("localhost"));
    expect([...configured, ...without]).toEqual(Array(3).fill("'PONG'"));
  });
});

describe("the pools", () => {
  const connections = async (user: string) =>
    (await ask(nodes[2], "client", "list")).split("\n").filter((line) => line.includes(`user=${user} `)).length;

  async function burst(user: string, settings: string) {
    for (const node of nodes) await ask(node, "acl", "setuser", user, "on", ">pw", "~*", "+@all");
    return clusterRuntime().lines(`
      local red, threads = open({ username = "${user}", auth = "pw", ${settings} }), {}
      for index = 1, 5 do threads[index] = ngx.thread.spawn(function() return red:exists("{a}none") end) end
      for index = 1, 5 do show(select(2, ngx.thread.wait(threads[index]))) end`);
  }

  it.each([
    ["all", "", 5],
    ["some", "keepalive_cons = 2", 2],
    ["none", "keepalive_timeout = 1", 0],
  ])("keep %s of the idle connections with { %s }", async (user, settings, kept) => {
    expect(await burst(user, settings)).toEqual(Array(5).fill("0 nil"));
    await expect.poll(() => connections(user), { timeout: 10_000 }).toBe(kept);
  });

  it("limit the connections with a backlog", async () => {
    const output = await burst("queued", "connect_opts = { pool_size = 1, backlog = 10 }");
    expect([output, await connections("queued")]).toEqual([Array(5).fill("0 nil"), 1]);
  });
});

describe("a master with a replica", () => {
  const knowsOwner = async (asked, owner) =>
    [...(await ask(asked, "cluster", "slots"))].some(
      ([first, , [, port]]) => Number(first) === 0 && port === owner.port,
    );

  const untilInSync = async (master, replica) => {
    await until(async () => (await ask(replica, "info", "replication")).includes("master_link_status:up"));
    await ask(master, "set", "{b}sync", 1);
    await until(async () => (await ask(replica, "keys", "{b}sync")).length === 1);
    await ask(master, "del", "{b}sync");
  };

  it("shares reads with it, gives way to it, and is replaced by it after a crash", async () => {
    const [first, second, , spare] = nodes;
    await lines(`for index = 1, 100 do red:set("key" .. index, index) end`);
    await ask(spare, "cluster", "replicate", await ask(first, "cluster", "myid"));
    await untilInSync(first, spare);
    await until(async () => JSON.stringify(await ask(first, "cluster", "slots")).includes(`,${spare.port},`));

    const lua = clusterRuntime();
    await lua.lines(`local red = open({ enable_slave_read = true }) for _ = 1, 60 do assert(red:get("{b}n")) end`);
    expect(await ask(spare, "info", "commandstats")).toMatch(/cmdstat_get:calls=[1-9]/);

    const count = `show(open({ enable_slave_read = true }):eval("return redis.call('incr', KEYS[1])", 1, "{b}n"))`;
    expect(await lua.lines(count)).toEqual(["1 nil"]);
    await lua.lines(`local page = open():scan(0, "match", "key*") CURSOR, SEEN = page[1], page[2]`);
    await until(async () => (await ask(spare, "keys", "{b}n")).length === 1);
    await ask(spare, "cluster", "failover", "takeover");
    for (const node of nodes) await until(() => knowsOwner(node, spare));
    expect(await lua.lines(count)).toEqual(["2 nil"]);

    const scanned = await lua.lines(`
      repeat
        local page = assert(open():scan(CURSOR, "match", "key*"))
        CURSOR = page[1]
        for _, key in ipairs(page[2]) do SEEN[#SEEN + 1] = key end
      until CURSOR == "0"
      for _, key in ipairs(SEEN) do ngx.say(key) end`);
    expect(new Set(scanned).size).toBe(100);

    await untilInSync(spare, first);
    await spare.kill();
    await ask(first, "cluster", "failover", "takeover");
    await until(() => knowsOwner(second, first));
    await until(() => knowsOwner(nodes[2], first));
    expect(await lua.lines(count)).toEqual(["3 nil"]);
  }, 60_000);
});
