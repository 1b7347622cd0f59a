import { type Declaration, type Entry, entryTable, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/socket/held-socket.js";
import { setTimeouts } from "../../ngx/socket/stream-methods.js";
import { keepAlive } from "../../ngx/socket/tcp.js";
import { YIELDING } from "../../request/phase.js";
import type { Runtime } from "../../request/runtime.js";
import { type Bytes, checkString, checkTable, luaError, type LuaFunction, LuaTable } from "../../vm/index.js";
import { type LuaValue, nativeFunction, NONE, type Results } from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { Client, clientOf, effectOf } from "./client.js";
import { addMethodsOnDemand, arrayToHash, hashArguments } from "./commands.js";
import { connect } from "./connect.js";

const NOT_INITIALIZED = failure("not initialized");

type Body = (runtime: Runtime, client: Client, ...args: LuaValue[]) => Results;

function method(syntax: string, summary: string, body: Body, phases?: Declaration["phases"]): Entry {
  const path = /red:\w+/.exec(syntax)![0];
  return ngxFunction({ path, syntax, summary, phases }, (runtime, self, ...args) => {
    const client = clientOf(self);
    if (client !== undefined) return body(runtime, client, ...args);
    if (path.startsWith("red:set_timeout")) throw luaError("not initialized");
    return NOT_INITIALIZED;
  });
}

const subscriptionMethod = (name: Bytes, summary: string): Entry =>
  method(`res, err = red:${name}(...)`, summary, (_runtime, client, ...args) => client.changeSubscriptions(name, args));

const methods: readonly Entry[] = [
  method(
    "ok, err = red:connect(host, port?, options?)",
    "Connects, or takes a connection from the pool; it may also start TLS, authenticate and select a database.",
    connect,
    YIELDING,
  ),
  method("red:set_timeout(milliseconds)", "Sets all three timeouts.", (_runtime, { socket }, timeout) =>
    setTimeouts(socket, timeout, timeout, timeout),
  ),
  method("red:set_timeouts(connect, send, read)", "Sets each timeout.", (_runtime, { socket }, connect, send, read) =>
    setTimeouts(socket, connect, send, read),
  ),
  method(
    "ok, err = red:set_keepalive(idle_timeout?, pool_size?)",
    "Puts the connection into its pool.",
    (runtime, client, timeout, size) => client.refuseKeepAlive() ?? keepAlive(runtime, client.socket, timeout, size),
  ),
  method(
    "count, err = red:get_reused_times()",
    "How often the connection has been taken from a pool.",
    (_runtime, { socket }) => socket.reusedTimes,
  ),
  method("ok, err = red:close()", "Closes the connection.", (_runtime, { socket }) => socket.close()),
  method("red:init_pipeline()", "Keeps the commands that follow, to send them together.", (_runtime, client) => {
    client.pipeline = { request: "", effects: [] };
    return NONE;
  }),
  method("results, err = red:commit_pipeline()", "Sends them, and lists their replies.", (_runtime, client) =>
    client.commitPipeline(),
  ),
  method("red:cancel_pipeline()", "Drops them.", (_runtime, client) => {
    client.pipeline = undefined;
    return NONE;
  }),
  method("res, err = red:hmset(key, fields)", "HMSET, also with a table of fields.", (_runtime, client, ...args) =>
    client.command("hmset", undefined, hashArguments(args)),
  ),
  subscriptionMethod("subscribe", "Listens to channels."),
  subscriptionMethod("psubscribe", "Listens to the channels that match patterns."),
  subscriptionMethod("unsubscribe", "Stops listening to these channels, or to all."),
  subscriptionMethod("punsubscribe", "Stops listening to these patterns, or to all."),
  method("res, err = red:read_reply()", "Waits for the next published message.", (_runtime, client) =>
    client.readReply(),
  ),
  ngxFunction(
    {
      path: "red:array_to_hash",
      syntax: "hash = red:array_to_hash(array)",
      summary: "Turns `{field, value, ...}` into a table of fields.",
    },
    (_runtime, _self, array) => arrayToHash(checkTable(array, 2)),
  ),
];

function commandMethod(name: Bytes): LuaFunction {
  const effect = effectOf(name);
  return nativeFunction((self, ...args) => {
    const client = clientOf(self);
    return client === undefined ? NOT_INITIALIZED : client.command(name, effect, args);
  });
}

const prefixMethod = (prefix: Bytes): LuaFunction =>
  nativeFunction((self) => {
    const client = clientOf(self);
    if (client !== undefined) client.prefix = prefix;
    return self;
  });

function moduleFunctions(module: LuaTable): Entry[] {
  const metatable = LuaTable.fromRecord({ __index: module });
  return [
    ngxFunction(
      {
        path: "redis:new",
        syntax: "red = redis:new()",
        summary: "Makes an object for one connection.",
        phases: YIELDING,
      },
      (runtime) => new Client(runtime, metatable).object,
    ),
    ngxFunction(
      {
        path: "redis.add_commands",
        syntax: "redis.add_commands(name, ...)",
        summary: "Defines command methods ahead of their first use.",
      },
      (_runtime, ...names) => {
        // Callers often write `redis:add_commands`, which puts the module first.
        for (const name of names) if (typeof name === "string") module.set(name, commandMethod(name));
        return NONE;
      },
    ),
    ngxFunction(
      {
        path: "redis.register_module_prefix",
        syntax: "redis.register_module_prefix(prefix)",
        summary: "Makes `red:prefix():name(...)` send `prefix.name`.",
        args: [checkString],
      },
      (_runtime, prefix) => {
        module.set(prefix, prefixMethod(prefix));
        return NONE;
      },
    ),
  ];
}

export const redisModule: BuiltInModule = {
  name: "resty.redis",
  summary: "The Redis client of lua-resty-redis 0.32. Every command is a method, in lower case.",
  entries: [...moduleFunctions(new LuaTable()), ...methods],
  load(runtime) {
    const module = LuaTable.fromRecord({ _VERSION: "0.32" });
    addMethodsOnDemand(module, commandMethod);
    return entryTable(runtime, [...moduleFunctions(module), ...methods], module);
  },
};
