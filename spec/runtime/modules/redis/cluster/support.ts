import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "redis";
import { afterAll, beforeAll } from "vitest";
import { socketRuntime } from "../../../../support/peers.js";
import { freePort, type RedisProcess, startRedis } from "../../../../support/redis.js";

export const PASSWORD = "secret";
/** Keys with these tags are in the first, the second and the third node's slots. */
export const TAGS = ["{b}", "{c}", "{a}"];

export async function ask(node: RedisProcess, ...words: (string | number)[]): Promise<string> {
  const socket = { host: node.host, port: node.port };
  const client = await createClient({ RESP: 2, password: PASSWORD, socket }).connect();
  return client.sendCommand<string>(words.map(String)).finally(() => client.destroy());
}

export async function until(condition: () => Promise<unknown>): Promise<void> {
  while (!(await condition())) await sleep(20);
}

/** Three masters that share the slots, and `spares` that have none, for the tests of a file. */
export function useCluster(spares = 0) {
  const nodes: RedisProcess[] = [];

  async function untilHealthy(): Promise<void> {
    for (const node of nodes) {
      await until(async () => (await ask(node, "cluster", "info")).includes("cluster_state:ok"));
      const known = async () => (await ask(node, "cluster", "nodes")).match(/ (myself,)?(master|slave) /g);
      await until(async () => (await known()).length === nodes.length);
    }
  }

  beforeAll(async () => {
    const busPorts: number[] = [];
    for (let index = 0; index < 3 + spares; index++) {
      busPorts.push(await freePort());
      const node = await startRedis(
        ...`--cluster-enabled yes --cluster-port ${busPorts[index]} --cluster-allow-replica-migration no`.split(" "),
        ...`--requirepass ${PASSWORD} --masterauth ${PASSWORD} --repl-diskless-sync-delay 0`.split(" "),
      );
      await ask(node, "cluster", "set-config-epoch", index + 1);
      if (index < 3) await ask(node, "cluster", "addslotsrange", index * 5462, Math.min(16383, index * 5462 + 5461));
      for (const [other, { host, port }] of nodes.entries()) {
        await ask(node, "cluster", "meet", host, port, busPorts[other]);
      }
      nodes.push(node);
    }
    await untilHealthy();
  }, 60_000);

  afterAll(() => Promise.all(nodes.map((node) => node.stop())));

  /** A runtime whose `open(config)` gives a resty.rediscluster object. */
  const clusterRuntime = (options?: Parameters<typeof socketRuntime>[1]) =>
    socketRuntime(
      nodes[0].port,
      options,
      `function open(config)
        local defaults = { name = "test", auth = "${PASSWORD}", serv_list = { { ip = "127.0.0.1", port = PORT } },
          connect_timeout = 20000, read_timeout = 20000 }
        return require("resty.rediscluster"):new(setmetatable(config or {}, { __index = defaults }))
      end`,
    );

  /** The steps that move a tag's slot. */
  async function beginMigration(tag: string, from: RedisProcess, to: RedisProcess) {
    const [fromId, toId] = await Promise.all([from, to].map((node) => ask(node, "cluster", "myid")));
    const slot = await ask(from, "cluster", "keyslot", tag);
    await ask(to, "cluster", "setslot", slot, "importing", fromId);
    await ask(from, "cluster", "setslot", slot, "migrating", toId);
    const move = (key: string) => ask(from, "migrate", to.host, to.port, key, 0, 20000, "auth", PASSWORD);
    async function finish(): Promise<void> {
      for (const key of await ask(from, "cluster", "getkeysinslot", slot, 1000)) await move(key);
      for (const node of new Set([to, from, ...nodes])) await ask(node, "cluster", "setslot", slot, "node", toId);
    }
    return { move, finish };
  }

  return {
    nodes,
    untilHealthy,
    clusterRuntime,
    beginMigration,
    /** Runs the code with `red` open on an empty cluster. */
    lines: (source: string) => clusterRuntime().lines(`local red = assert(open()) assert(red:flushall()) ${source}`),
  };
}
