import { afterAll, beforeAll } from "vitest";
import type { RuntimeOptions } from "../../../../runtime/create-runtime.js";
import { socketRuntime } from "../../../support/peers.js";
import { type RedisProcess, startRedis } from "../../../support/redis.js";

const PRELUDE = `
  redis = require "resty.redis"
  function open(options)
    local red = redis:new()
    assert(red:connect("127.0.0.1", PORT, options))
    return red
  end`;

/** A runtime whose `open(options)` gives a connected resty.redis object. */
export const redisRuntime = (port: number, options?: RuntimeOptions) => socketRuntime(port, options, PRELUDE);

/** One Redis for the tests of a file. */
export function useRedis(...args: string[]) {
  let server: RedisProcess;
  beforeAll(async () => void (server = await startRedis(...args)));
  afterAll(() => server.stop());
  return {
    server: () => server,
    /** Runs the code with `red` connected to an empty Redis. */
    lines: (source: string) => redisRuntime(server.port).lines(`local red = open() red:flushall() ${source}`),
  };
}
