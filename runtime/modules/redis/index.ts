import type { Declaration } from "../../ngx/declare.js";
import { YIELDING } from "../../request/phase.js";
import { type BuiltInModule, declare } from "../declare.js";
import { runLuaLibFile } from "../lua-lib.js";
import /* defer */ * as protocol from "./wire.js";

const entries: readonly Declaration[] = [
  declare("red = redis:new()", "Makes an object for one connection.", YIELDING),
  declare("redis.add_commands(name, ...)", "Defines command methods ahead of their first use."),
  declare("redis.register_module_prefix(prefix)", "Makes `red:prefix():name(...)` send `prefix.name`."),
  declare(
    "ok, err = red:connect(host, port?, options?)",
    "Connects, or takes a connection from the pool; it may also start TLS, authenticate and select a database.",
    YIELDING,
  ),
  declare("red:set_timeout(milliseconds)", "Sets all three timeouts."),
  declare("red:set_timeouts(connect, send, read)", "Sets each timeout."),
  declare("ok, err = red:set_keepalive(idle_timeout?, pool_size?)", "Puts the connection into its pool."),
  declare("count, err = red:get_reused_times()", "How often the connection has been taken from a pool."),
  declare("ok, err = red:close()", "Closes the connection."),
  declare("red:init_pipeline(n?)", "Keeps the commands that follow, to send them together; `n` is only a hint."),
  declare("results, err = red:commit_pipeline()", "Sends them, and lists their replies."),
  declare("red:cancel_pipeline()", "Drops them."),
  declare("res, err = red:hmset(key, ...)", "HMSET, with fields and values in turn or with one table of them."),
  declare("res, err = red:subscribe(...)", "Listens to channels."),
  declare("res, err = red:psubscribe(...)", "Listens to the channels that match patterns."),
  declare("res, err = red:unsubscribe(...)", "Stops listening to these channels, or to all."),
  declare("res, err = red:punsubscribe(...)", "Stops listening to these patterns, or to all."),
  declare("res, err = red:read_reply()", "Waits for the next published message."),
  declare("hash = red:array_to_hash(array)", "Turns `{field, value, ...}` into a table of fields."),
];

/** Its methods are Lua, as wrappers expect: they replace them, and read and set the fields of its objects. */
export const redisModule: BuiltInModule = {
  name: "resty.redis",
  summary: "The Redis client of lua-resty-redis 0.32. Every command is a method, in lower case.",
  entries,
  // The parts are handed to one another, since `require` would find a user's modules of the same names.
  load(runtime) {
    const wire = protocol.wireFunctions(runtime);
    const replies = runLuaLibFile(runtime.vm, "resty/redis/replies.lua", wire);
    const connect = runLuaLibFile(runtime.vm, "resty/redis/connect.lua", wire, replies);
    return runLuaLibFile(runtime.vm, "resty/redis.lua", wire, replies, connect);
  },
};
