import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ask, until, useCluster } from "./support.js";

const { nodes, clusterRuntime, lines, beginMigration } = useCluster(1);

// The slots of {b}, {f}, {j} and {n} are the first node's. Each test moves its own.

describe("while a slot moves", () => {
  it("a master that has no slots yet is asked, and is one of all nodes", async () => {
    await lines(`red:set("{b}old", 1)`);
    const migration = await beginMigration("{b}", nodes[0], nodes[3]);
    const output = await clusterRuntime().lines(`local red = open()
      show(red:set("{b}new", 2), red:get("{b}new"), red:get("{b}old"), (red:dbsize()))
      show(red:evalsha(red:script("load", "return redis.call('incr', KEYS[1])"), 1, "{b}new"))`);
    expect([output, await ask(nodes[3], "dbsize")]).toEqual([["'OK' '2' '1' 2", "3 nil"], 1]);
    await migration.finish();
  });

  it("a command whose keys are on both sides waits, and later ones on its keys wait for it", async () => {
    await lines(`red:mset("{f}1", "a", "{f}2", "b")`);
    const migration = await beginMigration("{f}", nodes[0], nodes[1]);
    await migration.move("{f}2");
    const impatient = await clusterRuntime().lines(`show(open({ read_timeout = 1000 }):mget("{f}1", "{f}2"))`);
    expect(impatient).toEqual([expect.stringMatching(/^nil 'TRYAGAIN /)]);

    await ask(nodes[0], "config", "resetstat");
    const output = clusterRuntime().lines(`local red = open()
      red:init_pipeline() red:del("{f}1", "{f}2") red:set("{f}1", "new") red:mget("{f}1", "{f}2")
      show(red:commit_pipeline())`);
    await until(async () => /errorstat_(TRYAGAIN|ASK)/.test(await ask(nodes[0], "info", "errorstats")));
    await migration.finish();
    expect(await output).toEqual(["{2 'OK' {'new' null}}"]);
  });

  it("pipelines give what they would on one node, as it goes to and fro", async () => {
    const key = fc.constantFrom("{j}1", "{j}2", "{j}3", "{a}", "{c}");
    const command = fc.tuple(fc.constantFrom("incr", "del", "mset", "mget", "eval"), key, key);
    const pipelines = fc.sample(fc.array(command, { minLength: 5, maxLength: 25 }), { seed: 1, numRuns: 36 });
    const model = new Map<string, number>();
    const increment = (name: string) => model.set(name, (model.get(name) ?? 0) + 1).get(name);
    const commands = {
      incr: (a) => [`red:incr("${a}")`, increment(a)],
      eval: (a) => [`red:eval("return redis.call('incr', KEYS[1])", 1, "${a}")`, increment(a)],
      del: (a, b) => [`red:del("${a}", "${b}")`, Number(model.delete(a)) + Number(model.delete(b))],
      mset: (a, b) => [`red:mset("${a}", 10, "${b}", 20)`, model.set(a, 10).set(b, 20) && "'OK'"],
      mget: (a, b) => [
        `red:mget("${a}", "${b}")`,
        `{${[a, b].map((name) => (model.has(name) ? `'${model.get(name)}'` : "null")).join(" ")}}`,
      ],
    };
    await lines("");
    const lua = clusterRuntime();
    async function play(batch: typeof pipelines): Promise<void> {
      for (const pipeline of batch) {
        const steps = pipeline.map(([name, a, b]) => commands[name](a, b));
        const output = await lua.lines(`local red = open()
          red:init_pipeline() ${steps.map(([source]) => source).join(" ")} show(red:commit_pipeline())`);
        expect(output).toEqual([`{${steps.map(([, reply]) => reply).join(" ")}}`]);
      }
    }
    for (let round = 0; pipelines.length > 0; round++) {
      const migration = await beginMigration("{j}", nodes[round % 2], nodes[1 - (round % 2)]);
      await migration.move("{j}1");
      await Promise.all([play(pipelines.splice(0, 6)), migration.move("{j}2").then(migration.finish)]);
    }
  }, 60_000);

  it("a command that is sent back and forth fails after max_redirection, without having run", async () => {
    await lines("");
    const slot = await ask(nodes[0], "cluster", "keyslot", "{n}");
    await ask(nodes[0], "cluster", "setslot", slot, "migrating", await ask(nodes[2], "cluster", "myid"));
    const output = await clusterRuntime().lines(
      `show(open({ max_redirection = 3 }):incr("{n}")) show(open():dbsize())`,
    );
    expect(output).toEqual(["nil 'failed to execute command, reaches maximum redirection attempts'", "0 nil"]);
  });
});
