import { describe, expect, test } from "vitest";
import { luaEvaluator } from "../../../support/evaluate.js";
import { folderWith } from "../../../support/folder.js";
import { runLua } from "../../../support/lua.js";

// `evaluate` runs in the init phase, where nothing can yield.
const PAIR = `socket = require "socket"
  server = assert(socket.bind("127.0.0.1", 0))
  port = select(2, server:getsockname())
  client = assert(socket.connect("localhost", port))
  peer = assert(server:accept())`;
const evaluate = (source: string) => luaEvaluator(PAIR).evaluate(source);

describe("TCP", () => {
  test.each([
    [
      "lines, counts and the rest",
      `peer:send "one\\r\\ntwothree" peer:close()
       return client:receive(), client:receive(5, "<<"), (client:receive "*a"), client:receive()`,
      ["one", "<<two", "three", undefined, "closed", ""],
    ],
    [
      "a timeout gives what came",
      `peer:send "part" socket.select { client } client:settimeout(0.02) return client:receive()`,
      [undefined, "timeout", "part"],
    ],
    ["a part of a string", `return client:send("abcdef", 2, -2), (peer:receive(4))`, [5, "bcde"]],
    [
      "a half close",
      `client:send "ask" client:shutdown "send" peer:send(peer:receive "*a" .. "ed\\n") return (client:receive())`,
      ["asked"],
    ],
    [
      "a peer that does not read stops a send, which can go on",
      `local data, pieces = ("0123456789"):rep(3e6), {}
       client:settimeout(0.05)
       local _, err, sent = client:send(data)
       while sent < #data do
         local before = sent
         pieces[#pieces + 1] = peer:receive(before - #table.concat(pieces))
         local done, _, partial = client:send(data, sent + 1)
         sent = done or partial
       end
       client:close()
       return err, table.concat(pieces) .. peer:receive "*a" == data`,
      ["timeout", true],
    ],
    [
      "select sees new clients, buffered input and room to write",
      `local _, _, idle = socket.select({ server, client }, nil, 0.01)
       other = socket.connect("127.0.0.1", port)
       local waiting = socket.select { client, server }
       peer:send "a\\nb\\n" client:receive()
       local readable, writable = socket.select({ client }, { peer })
       return idle, waiting[1] == server, readable[client], writable[peer]`,
      ["timeout", true, 1, 1],
    ],
    [
      "a connect that does not wait",
      `local late = socket.tcp() late:settimeout(0)
       local _, err = late:connect("127.0.0.1", port)
       socket.select(nil, { late })
       return err, late:connect("127.0.0.1", port), late:connect("127.0.0.1", port)`,
      ["timeout", 1, undefined, "already connected"],
    ],
    [
      "names and counts",
      `client:send "abc"
       return select(2, client:getpeername()) == tonumber(port), tostring(server):match "^%S+", type(client),
         (select(2, client:getstats()))`,
      [true, "tcp{server}:", "userdata", 3],
    ],
    ["a port in use", `socket.bind("127.0.0.1", port)`, [undefined, "address already in use"]],
    ["a closed port", `server:close() return socket.connect("127.0.0.1", port)`, [undefined, "connection refused"]],
    ["a closed socket", `client:close() return client:send "x"`, [undefined, "closed", 0]],
    [
      "options",
      `client:setoption("tcp-nodelay", true), client:getoption "tcp-nodelay", client:setoption("linger", {})`,
      [1, true, undefined, "option 'linger' is not supported"],
    ],
  ])("%s", (_, source, expected) => expect(evaluate(source)).toEqual(expected));

  test.each([
    [`client:receive "*x" return`, "bad argument #1 to 'receive' (invalid receive pattern)"],
    [`client:send {} return`, "bad argument #1 to 'send' (string expected, got table)"],
    [`server:send "x" return`, "calling 'send' on bad self (tcp{client} expected, got userdata)"],
  ])("%s is an error", (source, message) => expect(() => evaluate(source)).toThrow(new Error(message)));

  test("waiting is not counted as processor time", async () => {
    const source = `${PAIR} client:settimeout(0.6) ngx.print((select(2, client:receive()))) for _ = 1, 1e5 do end`;
    expect(await runLua(source, { limits: { maxCpu: 500 } })).toBe("timeout");
  });
});

test("UDP, unconnected and connected", () => {
  const source = `local one, other = socket.udp(), socket.udp()
    one:setsockname("127.0.0.1", 0)
    other:setpeername(one:getsockname())
    other:send "question"
    local data, address, from = one:receivefrom(5)
    one:sendto("", address, from)
    local answer = other:receive()
    other:settimeout(0)
    return data, address, answer, other:receive()`;
  expect(evaluate(source)).toEqual(["quest", "127.0.0.1", "", undefined, "timeout"]);
});

test("a socket keeps 1024 datagrams", () => {
  const source = `local one, other, count = socket.udp(), socket.udp(), 0
    one:setsockname("127.0.0.1", 0)
    other:setpeername(one:getsockname())
    for _ = 1, 1100 do other:send "x" end
    socket.select(nil, nil, 0.05)
    one:settimeout(0)
    while one:receive() do count = count + 1 end
    return count`;
  expect(evaluate(source)).toEqual([1024]);
});

test("names, time and exceptions", () => {
  expect(evaluate(`(socket.dns.toip "localhost"), socket.dns.getaddrinfo "127.0.0.1"`)).toEqual([
    "127.0.0.1",
    [{ family: "inet", addr: "127.0.0.1" }],
  ]);
  const [before, after] = evaluate(
    `local before = socket.gettime() socket.sleep(0.02) return before, socket.gettime()`,
  );
  expect(after - before).toBeGreaterThanOrEqual(0.019);
  expect(Math.abs(after - Date.now() / 1000)).toBeLessThan(20);
  const fails = `socket.protect(function() socket.newtry(function() cleaned = true end)(nil, "why") end)`;
  expect(evaluate(`local ok, err = ${fails}() return ok, err, cleaned`)).toEqual([undefined, "why", true]);
  expect(() => evaluate(`socket.protect(error)("plain")`)).toThrow("plain");
});

test("a user's own Lua half loads on top of socket.core", async () => {
  const folder = folderWith({ "socket.lua": `local socket = require "socket.core" socket.mine = 1 return socket` });
  const source = `local socket = require "socket" ngx.print(socket.mine, socket.bind, type(socket.tcp()))`;
  expect(await runLua(source, { path: `${folder}/?.lua` })).toBe("1niluserdata");
});
