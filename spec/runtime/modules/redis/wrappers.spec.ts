import { describe, expect, it } from "vitest";
import { socketRuntime } from "../../../support/peers.js";
import { useRedis } from "./support.js";

const { server, lines } = useRedis();

describe("code that reaches into the module", () => {
  it("finds the common commands with pairs, and can wrap them", async () => {
    const output = await socketRuntime(server().port).lines(`
      local redis, calls, count = require "resty.redis", {}, 0
      for name, method in pairs(redis) do
        count = count + 1
        if type(method) == "function" then
          redis[name] = function(...) calls[#calls + 1] = name return method(...) end
        end
      end
      local red = redis:new()
      red:connect("127.0.0.1", PORT) red:set("k", 1) red:hmset("h", { a = 1 }) red:zrank("z", "m") red:close()
      show(count, calls)`);
    expect(output).toEqual(["58 {'new' 'connect' 'set' 'hmset' 'zrank' 'close'}"]);
  });

  it("may give an object its own cosocket, or make an object of one", async () => {
    const output = await lines(`
      local sock = assert(ngx.socket.connect("127.0.0.1", PORT))
      sock:send("CLIENT SETNAME mine\\r\\n") sock:receive()
      red._sock = sock
      local made = setmetatable({ _sock = sock }, { __index = redis })
      show(red:client("getname"), made:client("getname"), red:multi(), made:set_keepalive())
      red._sock = nil
      show(red:get("k"))`);
    expect(output).toEqual(["'mine' 'mine' 'OK' nil 'in transaction'", "nil 'not initialized'"]);
  });

  it("may stand anything with a cosocket's methods in its place", async () => {
    const output = await lines(`
      local real, calls = ngx.socket.tcp(), {}
      red._sock = setmetatable({}, { __index = function(_, name)
        return function(_, ...) calls[#calls + 1] = name return real[name](real, ...) end
      end })
      red:set_timeout(20000) red:connect("127.0.0.1", PORT)
      show(red:echo("a\\r\\nb") == "a\\r\\nb", calls)
      red:init_pipeline() red:echo("") red:incr() red:get("none")
      for index = 1, 20000 do red:rpush("list", index) end
      local replies = red:commit_pipeline()
      show(replies[1], replies[2][1], replies[3], #red:lrange("list", 0, -1), red:set_keepalive(), calls[#calls])`);
    expect(output).toEqual([
      "true {'settimeout' 'connect' 'send' 'receive' 'receive' 'receive'}",
      "'' false null 20000 1 'setkeepalive'",
    ]);
  });

  it.each(["red._sock", "getmetatable(red._sock)"])("may replace a method in %s", async (owner) => {
    const output = await lines(`
      local send = red._sock.send
      ${owner}.send = function(sock, request) show(#table.concat(request)) return send(sock, request) end
      show(red:ping())`);
    expect(output).toEqual(["14", "'PONG' nil"]);
  });

  it("may replace ngx.socket.tcp before the module loads", async () => {
    const output = await socketRuntime(1).lines(`
      local pieces = { "$5", "hello", "\\r\\n" }
      ngx.socket.tcp = function()
        return { connect = function() return 1 end, send = function() return 1 end,
          receive = function() return table.remove(pieces, 1), "timeout" end, close = function() show("closed") end }
      end
      local red = require("resty.redis"):new()
      show(red:connect("nowhere", 1), red:get("k")) show(red:get("k"))`);
    expect(output).toEqual(["1 'hello' nil", "'closed'", "nil 'timeout'"]);
  });

  it("finds in the socket whatever follows a reply, and may connect that socket itself", async () => {
    const output = await lines(`
      red._sock:send("ECHO first\\r\\n")
      show(red:ping(), red._sock:receive())
      red:multi() red._sock:close() red._sock:connect("127.0.0.1", PORT)
      show(red:ping(), red:set_keepalive())`);
    expect(output).toEqual(["'first' '+PONG'", "'PONG' 1"]);
  });

  it("sees and changes the pipeline, the prefix and the subscriptions in their fields", async () => {
    const output = await lines(`
      red:init_pipeline() red:incr("k") red:incr("k")
      local kept = rawget(red, "_reqs")
      red._reqs = nil
      show(#kept, red:get("k"))
      red._reqs = kept
      show(red:commit_pipeline(), rawget(red, "_reqs"))
      red._module_prefix = "bf"
      show((select(2, red:add("k")):match("bf%.add")))
      red:subscribe("a", "b") red:psubscribe("c*") open():publish("a", 1) red:ping()
      show(red._n_channel.unsubscribe, red._n_channel.punsubscribe, red._buffered_msg)`);
    expect(output).toEqual(["2 null nil", "{1 2} nil", "'bf.add'", "2 1 {{'message' 'a' '1'}}"]);
  });

  it("may set _blocking, so that any command can be waited for again", async () => {
    const output = await lines(`
      red._blocking = true red:set_timeout(5)
      show(red:bzpopmin("z", 0))
      red:set_timeout(0) open():zadd("z", 1, "m") red._subscribed = true
      show(red:read_reply())`);
    expect(output).toEqual(["nil 'timeout'", "{'z' 'm' '1'} nil"]);
  });
});
