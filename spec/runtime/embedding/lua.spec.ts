import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LuaRuntimeError, luaSignal } from "../../../runtime/index.js";
import { folderWith } from "../../support/folder.js";
import { open } from "../../support/world.js";

describe("running Lua", () => {
  test("a string, a file, a global and a returned function", async () => {
    const folder = folderWith({ "twice.lua": "function twice(n) ngx.sleep(0.001) return 2 * n end return twice" });
    const lua = open();
    expect(await lua.run("local a, b = ... return a + b, nil, 'x'", 1, 2)).toEqual([3, undefined, "x"]);
    const [twice] = await lua.runFile(join(folder, "twice.lua"));
    expect([await twice(4), await lua.call("twice", 5)]).toEqual([[8], [10]]);
    expect(await lua.run("return ... == twice", twice)).toEqual([true]);
  });

  test("output and dictionaries", async () => {
    const chunks = [];
    const lua = open({ output: (chunk) => chunks.push(chunk), sharedDictionaries: { cache: 1 << 16 } });
    await lua.run("ngx.shared.cache:set('k', 'é') print(1)");
    await lua.run("ngx.say((ngx.shared.cache:get('k')))");
    expect(String(Buffer.concat(chunks))).toBe("1\né\n");
  });

  test("errors keep their position, traceback and value", async () => {
    const lua = open();
    const error = await lua.run("\nerror('boom')").catch((error) => error);
    expect(error).toBeInstanceOf(LuaRuntimeError);
    expect([error.message, error.traceback]).toEqual(['[string "..."]:2: boom', expect.stringContaining("main chunk")]);
    await expect(lua.run("error { code = 7 }")).rejects.toMatchObject({ value: { code: 7 } });
    await expect(lua.run("x x")).rejects.toThrow("'=' expected near 'x'");
    await expect(lua.runFile("no-such.lua")).rejects.toThrow("cannot open no-such.lua");
    await expect(lua.call("nosuch")).rejects.toThrow("attempt to call global 'nosuch'");
    await expect(lua.run("ngx.exit(403)")).rejects.toThrow("with the status 403");
  });

  test("closing ends the calls under way", async () => {
    const lua = open();
    const sleeping = lua.run("ngx.sleep(1000)");
    lua.close();
    await expect(sleeping).rejects.toThrow("closed before the call ended");
    await expect(lua.run("return 1")).rejects.toThrow("is closed");
  });
});

describe("copying values", () => {
  test("plain data makes the round trip", async () => {
    const data = {
      text: "héllo ☃ \ufffd",
      bytes: Buffer.from([0xff, 0]),
      list: [1, null, [], {}],
      no: false,
      big: 2 ** 53,
    };
    expect(await open().run("return ...", data)).toEqual([data]);
  });

  test("Lua sees bytes, ngx.null and arrays that cjson keeps", async () => {
    const source = "local t = ... return #t.text, t.none == ngx.null, require('cjson').encode(t.empty), #t.holes";
    expect(await open().run(source, { text: "é", none: null, empty: [], holes: [1, undefined, 3] })).toEqual([
      2,
      true,
      "[]",
      3,
    ]);
  });

  test("cycles, mixed tables and __proto__ lose nothing", async () => {
    const [cycle, mixed] = await open().run("local t = {} t.self = t return t, { 'a', n = 1, __proto__ = { x = 1 } }");
    expect(cycle.self).toBe(cycle);
    expect(Object.entries(mixed)).toEqual([
      ["1", "a"],
      ["n", 1],
      ["__proto__", { x: 1 }],
    ]);
    expect(mixed.x).toBeUndefined();
  });

  test.each([
    ["return { [true] = 1 }", "a table key that is a boolean"],
    ["return { ['\\255'] = 1 }", "a table key that is not UTF-8"],
    ["return { 1, ['1'] = 2 }", "the key 1 as a number and as a string"],
  ])("%s is refused", (source, message) => expect(open().run(source)).rejects.toThrow(message));

  test("a BigInt must fit", async () => {
    expect(await open().run("return ...", 5n)).toEqual([5]);
    await expect(open().run("return ...", 2n ** 60n)).rejects.toThrow("does not fit in a Lua number");
  });
});

describe("modules", () => {
  test("a promise suspends only the calling thread", async () => {
    let release;
    const gate = { wait: () => new Promise((resolve) => (release = resolve)), open: (value) => release(value) };
    const source = `local gate = require "gate"
      local waiter = ngx.thread.spawn(function() return gate.wait().word end)
      gate.open { word = "through" }
      return ngx.thread.wait(waiter)`;
    expect(await open({ modules: { gate } }).run(source)).toEqual([true, "through"]);
  });

  test("an instance keeps its `this`, with a dot, a colon or a getter", async () => {
    class Counter {
      #count = 0;
      add(n) {
        return (this.#count += n);
      }
      get count() {
        return this.#count;
      }
    }
    const lua = open({ modules: { counter: new Counter() } });
    expect(await lua.run("local c = require 'counter' return c.add(1), c.count, c:add(2), c.count")).toEqual([
      1, 1, 3, 3,
    ]);
  });

  test("a throw and a rejection are Lua errors at the calling line", async () => {
    const reason = new Error("né");
    const lua = open({ modules: { bad: { now: () => JSON.parse("{"), later: () => Promise.reject(reason) } } });
    expect(await lua.run("return pcall(require('bad').now)")).toEqual([false, expect.stringContaining("JSON")]);
    await expect(lua.run("\nrequire('bad').later()")).rejects.toMatchObject({
      message: '[string "..."]:2: né',
      cause: reason,
    });
  });

  test.each([
    [{ status: 404 }, "{ status: 404 }"],
    [Object.assign(new AggregateError([]), { code: "ECONNREFUSED" }), "AggregateError: ECONNREFUSED"],
    ["text", "text"],
  ])("a rejection with no message still tells its cause: %o", async (reason, message) => {
    const lua = open({ modules: { fail: () => Promise.reject(reason) } });
    expect(await lua.run("return pcall(require 'fail')")).toEqual([false, message]);
  });

  test("killing the thread aborts the signal", async () => {
    let signal;
    const slow = () => new Promise((_, reject) => (signal = luaSignal()).addEventListener("abort", reject));
    await open({ modules: { slow } }).run("ngx.thread.kill(ngx.thread.spawn(function() require('slow')() end))");
    expect(signal.aborted).toBe(true);
    expect(luaSignal).toThrow("before its first await");
  });

  test("a module can call a Lua function back", async () => {
    const lua = open({ modules: { apply: async (f, value) => (await f(value))[0] } });
    expect(await lua.run("return require('apply')(function(n) ngx.sleep(0.001) return n + 1 end, 1)")).toEqual([2]);
  });

  test("a promise where Lua cannot wait is an error that says so", async () => {
    const lua = open({ modules: { later: () => Promise.reject(new Error("unseen")) } });
    await expect(lua.run("(''):gsub('', require 'later')")).rejects.toThrow("cannot wait for a JavaScript promise");
  });
});

describe("live objects", () => {
  test("stay themselves", async () => {
    const map = new Map([["a", 5]]);
    const [text, same] = await open().run("local m = ... m:set('b', 'é') return m:get('a') .. '', m", map);
    expect([text, map.get("b")]).toEqual(["5", "é"]);
    expect(same).toBe(map);
  });

  test("require 'js' constructs, iterates, calls back and awaits", async () => {
    const source = `local js = require "js"
      local list = js.new(js.global.Array, 3, 1, 2)
      list:sort(function(_, a, b) return a - b end)
      local seen = {}
      for item in js.of(list) do seen[#seen + 1] = item end
      local view = js.createproxy({ x = 7 }, "object")
      return seen, js.await(js.global.Promise:resolve(4)), js.global.Reflect:get(view, "x"), js.await(1)`;
    expect(await open().run(source)).toEqual([[1, 2, 3], 4, 7, 1]);
  });

  test("a callback from the event loop runs apart from any request", async () => {
    const source = `local js = require "js"
      return js.await(js.global.Promise:resolve():finally(function() phase = ngx.get_phase() end)), phase`;
    expect(await open().run(source)).toEqual([undefined, "timer"]);
  });

  test("errors cross both ways", async () => {
    const source = `local js = require "js"
      local _, thrown = pcall(js.global.JSON.parse, nil, "{")
      local _, raised = pcall(function() js.new(js.global.Array, 1, 2):map(function() error("mine", 0) end) end)
      return thrown, raised, pcall(js.await, js.global.Promise:reject("no"))`;
    expect(await open().run(source)).toEqual([expect.stringMatching(/^SyntaxError: /), "mine", false, "no"]);
  });
});

test("a 64-bit integer leaves as a BigInt, and what has no counterpart comes back as itself", async () => {
  const lua = open({ modules: { same: (value) => value } });
  const source = `local same, thread, point = require "same", coroutine.create(print), require("ffi").new "int[2]"
    return -1ULL, 5LL, same(io.stdout) == io.stdout, same(thread) == thread, rawequal(same({ point })[1], point)`;
  expect(await lua.run(source)).toEqual([2n ** 64n - 1n, 5n, true, true, true]);
});
