import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { freePort } from "../../../../support/redis.js";
import { ask, PASSWORD, TAGS, useCluster } from "./support.js";

const { nodes, clusterRuntime, lines, untilHealthy } = useCluster();

describe("resty.rediscluster", () => {
  it("sends each key to its node, and gives lua-resty-redis-cluster's results", async () => {
    const output = await lines(`
      show(red:set("{a}\\255", "\\0\\255"), red:get("{a}\\255") == "\\0\\255")
      show(red:incr("{b}")) show(red:get("{c}")) show(red:lpush("{b}", 1))
      red:hmset("{c}", { field = 1 }) show(red:hgetall("{c}"))
      show(red:eval("return redis.call('incrby', KEYS[1], ARGV[1])", 1, "{b}", 4), red:eval("return 7", 0))
      show(red:mget("{b}", "{a}"), red:dbsize())
      local keys, cursor = 0, "0"
      repeat local page = red:scan(cursor) cursor, keys = page[1], keys + #page[2] until cursor == "0"
      show(keys, #red:keys("*"))`);
    expect(output).toEqual([
      "'OK' true",
      "1 nil",
      "null nil",
      expect.stringMatching(/^nil 'WRONGTYPE/),
      "{'field' '1'} nil",
      "5 7 nil",
      "{'5' null} 3 nil",
      "3 3",
    ]);
    expect(await Promise.all(nodes.map((node) => ask(node, "dbsize")))).toEqual([1, 1, 1]);
  });

  it("runs a pipeline over all nodes, in order", async () => {
    const output = await lines(`
      red:init_pipeline()
      for _ = 1, 2 do ${TAGS.map((tag) => `red:incr("${tag}")`).join(" ")} end
      red:get()
      show(red:commit_pipeline())`);
    expect(output).toEqual([expect.stringMatching(/^\{1 1 1 2 2 2 \{false 'ERR wrong number/)]);
  });

  it("refuses what would change a shared connection, and a configuration that lacks something", async () => {
    const output = await lines(`
      show(red:multi()) show(red:SUBSCRIBE("a")) show(red:eval("return 1"))
      show(open({ name = false })) show(open({ serv_list = { {} } }))`);
    expect(output).toEqual([
      "nil 'command not supported'",
      "nil 'command not supported'",
      "nil 'Cannot execute eval without keys number'",
      "nil ' redis cluster config name is empty'",
      "nil 'each entry of serv_list needs an ip and a port'",
    ]);
  });

  it("says why it cannot read the slots", async () => {
    const output = await lines(`
      show(open({ auth = "wrong" })) show(open({ serv_list = { { ip = "127.0.0.1", port = ${await freePort()} } } }))`);
    expect(output).toEqual([
      expect.stringMatching(/^nil 'failed to fetch slots: WRONGPASS/),
      "nil 'failed to fetch slots: connection refused'",
    ]);
  });

  it("lets others go on while a command blocks, and withdraws it when its thread is killed", async () => {
    const { run } = clusterRuntime();
    const blocked = async () => /blocked_clients:(\d+)/.exec(await ask(nodes[0], "info", "clients"))![1];
    const output = run(`
      local red = open()
      local killed = ngx.thread.spawn(function() red:blpop("{b}never", 0) end)
      local popped = red:blpop("{b}list", 0)
      ngx.thread.kill(killed) ngx.print(popped[2])`);
    while ((await blocked()) !== "2") await sleep(10);
    await run(`open():rpush("{b}list", "item")`);
    expect(await output).toBe("item");
    while ((await blocked()) !== "0") await sleep(10);
  });

  it("loses and repeats no command while a slot moves", async () => {
    const [from, to] = nodes;
    const { lines, runtime } = clusterRuntime();
    const [fromId, toId] = await Promise.all([from, to].map((node) => ask(node, "cluster", "myid")));
    const slot = await ask(from, "cluster", "keyslot", "{f}");
    const count = async () =>
      (
        await lines(`local red = open()
        red:init_pipeline() red:incr("{f}1") red:incr("{f}2") show(red:commit_pipeline(), (red:incr("{f}3")))`)
      )[0];
    const move = (key: string) => ask(from, "migrate", to.host, to.port, key, 0, 20000, "auth", PASSWORD);

    expect(await count()).toBe("{1 1} 1");
    const load = lines(`local red, sent = open(), 0
      repeat sent = sent + 1 assert(red:incr("{f}load") == sent) until MOVED
      show(red:get("{f}load") == tostring(sent))`);
    while (!(await ask(from, "get", "{f}load"))) await sleep(5);
    await ask(to, "cluster", "setslot", slot, "importing", fromId);
    await ask(from, "cluster", "setslot", slot, "migrating", toId);
    for (const key of ["{f}1", "{f}3", "{f}load"]) await move(key);
    expect(await count()).toBe("{2 2} 2");
    await move("{f}2");
    for (const node of [to, from, nodes[2]]) await ask(node, "cluster", "setslot", slot, "node", toId);
    expect(await count()).toBe("{3 3} 3");
    runtime.vm.globals.set("MOVED", true);
    expect([await load, await ask(to, "get", "{f}1")]).toEqual([["true"], "3"]);
  });

  it("times out on a stalled node, sends the command once, and recovers", async () => {
    const { lines } = clusterRuntime();
    await lines(`open():del("{a}once")`);
    nodes[2].signal("SIGSTOP");
    const stalled = await lines(`show(open({ read_timeout = 300 }):incr("{a}once"))`);
    nodes[2].signal("SIGCONT");
    expect(stalled).toEqual(["nil 'timeout'"]);
    expect(await lines(`show(open():get("{a}once"))`)).toEqual(["'1' nil"]);
  });

  it("serves the other nodes while the configured one is down, and that one when it is back", async () => {
    const { lines } = clusterRuntime();
    await lines(`open():get("{b}")`);
    await nodes[0].kill();
    expect(await lines(`show(open():get("{b}")) show(open():set("{a}", 1))`)).toEqual([
      expect.stringMatching(/^nil '(connection refused|closed)'$/),
      "'OK' nil",
    ]);
    await nodes[0].launch();
    await untilHealthy();
    expect(await lines(`show(open():set("{b}", 1))`)).toEqual(["'OK' nil"]);
  });
});
