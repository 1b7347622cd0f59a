import { describe, expect, it } from "vitest";
import { ErrorReply } from "../../../../../runtime/modules/redis/codec.js";
import { CommandTable } from "../../../../../runtime/modules/redis/cluster/command-table.js";
import { routeOf } from "../../../../../runtime/modules/redis/cluster/routing.js";
import { slotOf } from "../../../../../runtime/modules/redis/cluster/topology.js";
import { LuaTable } from "../../../../../runtime/vm/index.js";
import { ask, useCluster } from "./support.js";

const { nodes, clusterRuntime, lines } = useCluster();

const toLua = (value: unknown) => (Array.isArray(value) ? LuaTable.fromList(value.map(toLua)) : value);

const keysIn = (table: CommandTable, words: string[]) =>
  routeOf(table.find(words), words).parts.flatMap(({ keys }) => keys);

const everywhere = (...words: string[]) => Promise.all(nodes.map((node) => ask(node, ...words)));

/** How often the nodes have redirected a command since CONFIG RESETSTAT. */
const redirections = async () =>
  (await everywhere("info", "errorstats")).join().match(/errorstat_(MOVED|ASK).*/g) ?? [];

describe("a command's keys", () => {
  it("are those that Redis finds, for every command and subcommand", async () => {
    const described = await ask(nodes[0], "command");
    const table = new CommandTable(toLua(described));
    const keyed = [...described].flatMap((command) => [command, ...command[9]]).filter((command) => command[8].length);
    const tails = {
      xread: "count 1 streams a b 0 0",
      xreadgroup: "group streams streams count 1 STREAMS a b > >",
      georadius: "a 1 2 3 km store b",
      georadiusbymember: "a m 3 km storedist b",
      sort: "a limit 0 1",
      sort_ro: "a limit 0 1",
      migrate: "host 1 a 0 5",
    };
    let compared = 0;
    for (const [name, arity, flags] of keyed.filter(([name]) => !/^s(publish|(un)?subscribe)$/.test(name))) {
      const words = [...name.split("|"), ...(tails[name]?.split(" ") ?? [])];
      const count = Number(arity) > 0 ? Number(arity) : 4 - Number(arity);
      // Where a command counts its keys, any argument may be the count.
      const word = () => (flags.includes("movablekeys") ? `${1 + (words.length % 2)}` : `key${words.length}`);
      while (!(name in tails) && words.length < count) words.push(word());
      const expected = [...(await ask(nodes[0], "command", "getkeys", ...words))];
      expect([name, keysIn(table, words).sort()]).toEqual([name, expected.sort()]);
      compared++;
    }
    expect(compared).toBeGreaterThan(150);
  });

  it.each([
    ["xgroup create k g $", ["k"]],
    ["bitop and k a", ["k"]],
    ["evalsha abc 1 k arg", ["k"]],
    ["mset a 1 b 2", ["a", "b"]],
    ["publish channel text", []],
  ])("of `%s` are assumed when the server refuses COMMAND", (command, keys) => {
    expect(keysIn(new CommandTable(new ErrorReply("NOPERM")), command.split(" "))).toEqual(keys);
  });

  it("are in the slots that Redis gives them", async () => {
    for (const key of ["", "plain", "{}{a}", "a{b}{c}", "{{a}}", "}{", "é"]) {
      expect(slotOf(Buffer.from(key).toString("latin1"))).toBe(await ask(nodes[0], "cluster", "keyslot", key));
    }
  });

  it("take it to its node at once, wherever they stand", async () => {
    await everywhere("config", "resetstat");
    const output = await lines(`
      for _, tag in ipairs({ "{a}", "{b}", "{c}" }) do
        red:rpush(tag .. "l", "x") red:set(tag .. "s", 1) red:zadd(tag .. "z", 1, "m")
        show(red:xgroup("CREATE", tag .. "x", "g", "$", "mkstream"), red:object("encoding", tag .. "s"),
          red:bitop("not", tag .. "d", tag .. "s"), red:lmpop(1, tag .. "l", "left")[2], #red:xinfo("groups", tag .. "x"),
          red:zunion(1, tag .. "z"), red:memory("usage", tag .. "s") > 0,
          (red:cluster("countkeysinslot", red:cluster("keyslot", tag))))
      end`);
    expect(output).toEqual(Array(3).fill("'OK' 'int' 1 {'x'} 1 {'m'} true 4"));
    expect(await redirections()).toEqual([]);
  });
});

describe("a pipeline", () => {
  it("keeps its order around commands for several slots, and for all nodes", async () => {
    const output = await lines(`
      red:init_pipeline()
      red:set("k", "old") red:del("k") red:set("k", "new") red:get("k")
      red:mset("{a}", 1, "{b}", 2, "{c}", 3) red:incr("{b}") red:mget("{c}", "{b}", "{a}", "{b}")
      red:exists("{a}", "{b}", "{a}") red:del("{a}", "{c}") red:set("{a}", "again")
      red:dbsize() red:flushall() red:set("k", "last") red:keys("*")
      show(red:commit_pipeline())`);
    expect(output).toEqual(["{'OK' 1 'OK' 'new' 'OK' 3 {'3' '3' '1' '3'} 3 2 'OK' 3 'OK' 'OK' {'k'}}"]);
  });

  it("carries 10,000 commands", async () => {
    const output = await lines(`
      red:init_pipeline()
      for index = 1, 10000 do red:incr("k" .. index % 10) end
      local replies = red:commit_pipeline()
      show(#replies, replies[1], replies[10000])`);
    expect(output).toEqual(["10000 1 1000"]);
  });
});

describe("a command for several nodes", () => {
  it("gets one reply", async () => {
    const output = await lines(`
      show(red:randomkey(), red:set("only", 1), red:randomkey(), (red:ping()))
      local sha = red:script("load", "return KEYS[1]")
      show(red:script("exists", sha, ("0"):rep(40)), red:evalsha(sha, 1, "{a}"), (red:evalsha(sha, 1, "{b}")))`);
    expect(output).toEqual(["null 'OK' 'only' 'PONG'", "{1 0} '{a}' '{b}'"]);
  });

  it("is not split where that would do part of what Redis refuses", async () => {
    const output = await lines(`
      show(red:mset("{a}", 1, "{b}", 2, "{c}")) show(red:msetnx("{a}", 1, "{b}", 2)) show(red:dbsize())`);
    expect(output).toEqual([expect.stringMatching(/^nil '/), expect.stringMatching(/^nil 'CROSSSLOT/), "0 nil"]);
  });
});

describe("a script's own error", () => {
  const fail = (red: string, message: string) => `
    local _, err = ${red}:eval("redis.call('incr', KEYS[1]) return { err = ARGV[1] }", 1, "{b}runs", "${message}")
    show(err, (red:get("{b}runs")))`;

  it.each([
    "MOVED_PERMANENTLY to somewhere",
    "ASKED too often",
    "MOVED SLOT SELF",
    "MOVED SLOT OTHER",
    "ASK SLOT OTHER",
    "TRYAGAIN Multiple keys request during rehashing of slot",
    "CLUSTERDOWN The cluster is down",
  ])("`%s` is returned, and the script runs once", async (template) => {
    const message = template
      .replace("SLOT", `${slotOf("b")}`)
      .replace("SELF", `127.0.0.1:${nodes[0].port}`)
      .replace("OTHER", `127.0.0.1:${nodes[1].port}`);
    expect(await lines(fail("red", message))).toEqual([`'${message}' '1'`]);
  });

  it("has its place in a pipeline, as have a script's lists and nils", async () => {
    const output = await lines(`
      red:init_pipeline()
      red:eval("return { err = 'CLUSTERDOWN The cluster is down' }", 1, "k") red:eval("return { err = 'MOVED 1 :1' }", 0)
      red:eval("return { false, { err = 'E inner' } }", 1, "k") red:eval("return nil", 1, "k")
      show(red:commit_pipeline())`);
    const down = "{false 'CLUSTERDOWN The cluster is down'}";
    expect(output).toEqual([`{${down} {false 'MOVED 1 :1'} {null {false 'E inner'}} null}`]);
  });

  it("is also returned to a user who may use neither MULTI nor COMMAND", async () => {
    await everywhere("acl", "setuser", "plain", "on", ">pw", "~*", "+@all", "-@transaction", "-command");
    const plain = `open({ username = "plain", auth = "pw" })`;
    const output = await lines(`${fail(plain, "TRYAGAIN later")} ${fail(plain, "MOVED 1 127.0.0.1:1")}
      red:rpush("{a}l", "x") show(${plain}:lmpop(1, "{a}l", "left"))`);
    expect(output).toEqual(["'TRYAGAIN later' '1'", "'MOVED 1 127.0.0.1:1' '2'", "{'{a}l' {'x'}} nil"]);
  });

  it("is not confused with a full server, which still runs a script that writes nothing", async () => {
    await lines("");
    await everywhere("config", "set", "maxmemory", "1");
    const output = await clusterRuntime().lines(`show(open():eval("return redis.call('exists', KEYS[1])", 1, "k"))`);
    await everywhere("config", "set", "maxmemory", "0");
    expect(output).toEqual(["0 nil"]);
  });
});

describe("SCAN", () => {
  it("goes on in any worker, also with a cursor that became a number", async () => {
    await lines(`red:init_pipeline() for index = 1, 200 do red:set("key" .. index, 1) end red:commit_pipeline()`);
    const keys: string[] = [];
    let cursor = "0";
    do {
      const page = await clusterRuntime().run(`local page = assert(open():scan(${cursor}, "count", 30))
        ngx.print(page[1], " ", table.concat(page[2], " "))`);
      const [next, ...found] = page.trim().split(" ");
      keys.push(...found);
      cursor = next;
    } while (cursor !== "0");
    expect(new Set(keys).size).toBe(200);
  });

  it("refuses what is no cursor", async () => {
    expect(await lines(`show(red:scan("next"))`)).toEqual(["nil 'ERR invalid cursor'"]);
  });
});
