import { describe, expect, it } from "vitest";
import { redisRuntime, useRedis } from "./support.js";

const { server, lines } = useRedis();

describe("replies", () => {
  it.each([
    ["a status", `red:set("k", "v")`, "'OK' nil"],
    ["an integer", `red:decrby("k", 5)`, "-5 nil"],
    ["a missing value", `red:get("k")`, "null nil"],
    ["an empty string", `red:echo("")`, "'' nil"],
    ["an empty list", `red:lrange("k", 0, 1)`, "{} nil"],
    ["a missing list", `red:blpop("k", 0.01)`, "null nil"],
    ["an error", `red:incr()`, "false 'ERR wrong number of arguments for 'incr' command'"],
    ["a nested list", `red:eval("return {1, {'a', false}, {err='E no'}}", 0)`, "{1 {'a' null} {false 'E no'}} nil"],
    ["an error that is not ASCII", `select(2, red:eval("return {err='E é'}", 0)) == "E é"`, "true"],
    ["an error that is not UTF-8", `select(2, red:eval("return {err=ARGV[1]}", 0, "E \\255")) == "E \\255"`, "true"],
    ["the nearest double to a large integer", `red:incrby("k", "1234567890123456789") == 1234567890123456789`, "true"],
  ])("gives %s", async (_name, call, expected) => {
    expect(await lines(`show(${call})`)).toEqual([expected]);
  });
});

describe("commands", () => {
  it("writes each argument as tostring does", async () => {
    const output = await lines(`
      red:rpush("k", 1.5, 10 / 2, true, setmetatable({}, { __tostring = function() return "mine" end }))
      show(red:lrange("k", 0, -1))`);
    expect(output).toEqual(["{'1.5' '5' 'true' 'mine'} nil"]);
  });

  it.each([
    [`"a", nil`, "{'a'}"],
    [`"a", nil, "b"`, "{'a'}"],
    [`nil, "a", "b"`, "{}"],
    [`nil, "a", "b", "c", "d"`, "{'nil' 'a' 'b' 'c' 'd'}"],
  ])("cuts the arguments (%s) where LuaJIT's length operator does", async (args, expected) => {
    expect(await lines(`red:rpush("k", ${args}) show((red:lrange("k", 0, -1)))`)).toEqual([expected]);
  });

  it("keeps every byte of keys and values, large ones too", async () => {
    const output = await lines(`
      local bytes = ""
      for byte = 0, 255 do bytes = bytes .. string.char(byte) end
      local large = (bytes .. "\\r\\n$-1\\r\\n"):rep(20000)
      red:set(bytes, large)
      show(red:get(bytes) == large, red:strlen(bytes) == #large, red:keys("*")[1] == bytes)`);
    expect(output).toEqual(["true true true"]);
  });

  it("takes HMSET's fields as a table or as arguments, and turns a list into a hash", async () => {
    const output = await lines(`
      show(red:hmset("h", { dog = "bark" }))
      red:hmset("h", "cat", "meow", 1, 2)
      local hash = red:array_to_hash(red:hgetall("h"))
      show(hash.dog, hash.cat, hash["1"])`);
    expect(output).toEqual(["'OK' nil", "'bark' 'meow' '2'"]);
  });

  it("defines commands with add_commands, and prefixes one command for a module", async () => {
    const output = await lines(`
      redis.add_commands("foo", "ping")
      redis.register_module_prefix("bf")
      show(type(rawget(redis, "foo")), select(2, red:bf():add("k")):match("bf%.add"), red:ping())`);
    expect(output).toEqual(["'function' 'bf.add' 'PONG' nil"]);
  });

  it("says when there is no object or no connection", async () => {
    const output = await lines(`show(redis:get("k")) show(red:close()) show(red:get("k")) show(red:close())`);
    expect(output).toEqual(["nil 'not initialized'", "1", "nil 'closed'", "nil 'closed'"]);
  });

  it("refuses RESP3, and closes the connection", async () => {
    expect(await lines(`show(red:hello(3)) show(red:ping())`)).toEqual([`nil 'unknown prefix: "37"'`, "nil 'closed'"]);
  });

  it("gives each of 100 simultaneous requests its own replies", async () => {
    const lua = redisRuntime(server().port);
    const ask = (id: number) =>
      lua.run(`
        for round = 1, 3 do
          local red = open()
          ngx.print((red:echo("${id}:" .. round .. " ")))
          assert(red:set_keepalive())
        end`);
    const ids = [...Array(100).keys()];
    expect(await Promise.all(ids.map(ask))).toEqual(ids.map((id) => `${id}:1 ${id}:2 ${id}:3 `));
  });
});

describe("pipelines", () => {
  it("lists the replies, errors among them", async () => {
    const output = await lines(`
      red:init_pipeline(3)
      show(red:set("k", "v")) red:incr("k") red:get("none")
      show(red:commit_pipeline())
      show(red:commit_pipeline())`);
    const replies = "{'OK' {false 'ERR value is not an integer or out of range'} null}";
    expect(output).toEqual(["", replies, "nil 'no pipeline'"]);
  });

  it("sends nothing that was cancelled or begun afresh", async () => {
    const output = await lines(`
      red:init_pipeline() red:multi() red:set("a", 1) red:cancel_pipeline()
      red:init_pipeline() red:set("b", 1) red:init_pipeline()
      show(red:commit_pipeline(), red:dbsize(), red:set_keepalive())`);
    expect(output).toEqual(["{} 0 1"]);
  });

  it("carries 20,000 commands", async () => {
    const output = await lines(`
      red:init_pipeline()
      for _ = 1, 20000 do red:incr("k") end
      local replies = red:commit_pipeline()
      show(#replies, replies[1], replies[20000])`);
    expect(output).toEqual(["20000 1 20000"]);
  });
});

describe("transactions", () => {
  it("runs the queued commands, and is pooled only after that", async () => {
    const output = await lines(`
      show(red:multi(), red:set("a", "abc"), (red:lpop("a")))
      show(red:set_keepalive())
      local replies = red:exec()
      show(replies[1], replies[2][1], replies[2][2]:match("%u+"), red:set_keepalive())`);
    expect(output).toEqual(["'OK' 'QUEUED' 'QUEUED'", "nil 'in transaction'", "'OK' false 'WRONGTYPE' 1"]);
  });

  it("notices a MULTI in a pipeline, and a DISCARD", async () => {
    const output = await lines(`
      red:init_pipeline() red:MULTI() red:commit_pipeline()
      show(red:set_keepalive()) red:discard() show(red:set_keepalive())`);
    expect(output).toEqual(["nil 'in transaction'", "1"]);
  });

  it("gives null when a watched key has changed", async () => {
    expect(await lines(`red:watch("k") open():set("k", 1) red:multi() show(red:exec())`)).toEqual(["null nil"]);
  });
});
