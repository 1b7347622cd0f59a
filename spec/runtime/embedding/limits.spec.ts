import { describe, expect, test } from "vitest";
import { LuaRuntimeError } from "../../../runtime/index.js";
import { luaSite } from "../../support/locations.js";
import { open } from "../../support/world.js";

const NO_LIMITS = { maxCpu: 0, maxTime: 0, maxMemory: 0 };

/** Each way to catch an error, around `BODY`. */
const CATCHERS = {
  pcall: "for _ = 1, 3 do pcall(function() BODY end) end",
  "an xpcall handler": "xpcall(error, function() BODY end)",
  xpcall: "xpcall(function() BODY end, function() went_on = true end)",
  resume: "coroutine.resume(coroutine.create(function() BODY end))",
  wrap: "pcall(coroutine.wrap(function() BODY end))",
  "a thread": "ngx.thread.wait(ngx.thread.spawn(function() BODY end))",
  "load's reader": "load(function() BODY end)",
  "cjson.safe": "require('cjson.safe').encode(setmetatable({}, { __len = function() BODY end }))",
  "a sort's order": "pcall(table.sort, { 1, 2 }, function() BODY end)",
  "ngx.re's replacer": "pcall(ngx.re.gsub, 'a', 'a', function() BODY end)",
  "a module that swallows errors": "require('tools'):swallow(function() BODY end)",
};
const RUNAWAYS = {
  maxCpu: [20, "for _ = 1, 1e10 do end"],
  maxTime: [150, "for _ = 1, 1e10 do end"],
  maxMemory: ["2m", "local t = {} for i = 1, 2e6 do t[i] = {} end"],
};

class Tools {
  swallow(f) {
    try {
      f();
    } catch {
      // As a careless library would.
    }
  }
}

describe.each([{ sandbox: true }, { objects: "natural" }])("with %j", (kind) => {
  const world = (limits, modules = {}) => open({ ...kind, modules, limits: { ...NO_LIMITS, ...limits } });

  describe.each(Object.entries(RUNAWAYS))("%s", (limit, [amount, body]) => {
    test.each(Object.entries(CATCHERS))("passes through %s", async (_, catcher) => {
      const lua = world({ [limit]: amount }, { tools: new Tools() });
      const error = await lua.run(`${catcher.replace("BODY", body)} went_on = true`).catch((error) => error);
      expect(error).toBeInstanceOf(LuaRuntimeError);
      expect([error.limit, error.message]).toEqual([
        limit,
        expect.stringContaining(`max-${limit.slice(3).toLowerCase()} exceeded`),
      ]);
      expect(await lua.run("return went_on")).toEqual([undefined]);
    });
  });

  test.each([
    ["ngx.sleep(1e4)", "rule:1: "],
    ["\nrequire('app').hang()", "rule:2: "],
    ["coroutine.wrap(function()\n\nngx.sleep(1e4) end)()", "rule:3: "],
    ["ngx.thread.spawn(function()\nngx.sleep(1e4) end)", "rule:2: "],
    ["for _ = 1, 1e7 do pcall(ngx.sleep, 0) end", "rule:1: "],
    ["for _ = 1, 1e9 do pcall(require('app').now) end", "rule:1: "],
    ["for _ = 1, 1e9 do coroutine.yield() end", "rule:1: "],
  ])("maxTime ends %j", async (source, position) => {
    const lua = world({ maxTime: 300 }, { app: { hang: () => new Promise(() => {}), now: async () => {} } });
    const running = lua.with({ name: "rule" }).run(source);
    await expect(running).rejects.toThrow(`${position}max-time exceeded: the call lasted more than 300 ms`);
  });

  test("a callback has no more time than the call that set it off", async () => {
    const outcomes = [];
    const again = (f) => void f().catch((error) => outcomes.push(error.limit));
    await world({ maxTime: 500 }, { again }).run("local function f() ngx.sleep(0.001) require 'again' (f) end f()");
    await expect.poll(() => outcomes, { timeout: 20_000 }).toEqual(["maxTime"]);
  });

  test("maxCpu counts a module's time, and its callbacks'", async () => {
    let calls = 0;
    const work = () => {
      calls++;
      for (const start = process.cpuUsage(); process.cpuUsage(start).user < 5000;);
    };
    const lua = world({ maxCpu: 20 }, { work });
    await expect(lua.run("for _ = 1, 1000 do require 'work' () end")).rejects.toThrow("max-cpu");
    expect(calls).toBeLessThan(100);
    await expect(lua.run("for _ = 1, 1e8 do (...):forEach(type) end", new Set([1]))).rejects.toThrow("max-cpu");
  });
});

describe("in a sandbox, maxCpu reaches into", () => {
  const LONG = "local a, b = ('a'):rep(4e6), ('a'):rep(4e6) ";
  test.each(
    Object.entries({
      "a pattern that backtracks": `("a"):rep(50):find(("a-"):rep(40) .. "b")`,
      "a plain search": `${LONG} a:find(a:sub(-2e4) .. "b" .. a:sub(-2e4), 1, true)`,
      "a pattern's set": `("x"):find("[" .. ("%w"):rep(8e6) .. "]")`,
      gsub: `("a"):rep(1e5):gsub("(b*)", ("%1"):rep(1e5))`,
      "comparisons with no loop between them": `${LONG} for _ = 1, 1e4 do ${"x = a == b ".repeat(2000)} end`,
      "long keys": `${LONG} local t = { [a] = 1 } for _ = 1, 1e4 do ${"x = t[b] ".repeat(2000)} end`,
      "calls with no loop between them": `${LONG} ${"ngx.md5(a) ".repeat(5000)}`,
      "table.move": "table.move({}, 1, 2 ^ 31 - 2, 2)",
      "table.concat": "local t = {} for i = 1, 1e5 do t[i] = '' end for _ = 1, 1e7 do table.concat(t) end",
      "table.sort": "local t = {} for i = 1, 1e5 do t[i] = -i end for _ = 1, 1e5 do table.sort(t) end",
      "os.date": "os.date(('%c'):rep(4e5))",
      "the parser": `load("return " .. ("a and "):rep(3e5) .. "a")`,
      "the parser, for the application's own call": `return ${"a and ".repeat(3e5)} a`,
      "cjson.encode": "local t = {} for _ = 1, 60 do t = { t, t } end require('cjson').encode(t)",
      "ngx.print": "local t = {} for _ = 1, 60 do t = { t, t } end ngx.print(t)",
      "a regular expression": `ngx.re.match(("a"):rep(50) .. "!", "^(a+)+$")`,
      "compiling one": String.raw`ngx.re.match("a", ([=[[\x{0}-\x{10ffff}]]=]):rep(6000), "iu")`,
      "threads that spawn threads": "local function f() ngx.thread.spawn(f) ngx.thread.spawn(f) end f()",
    }),
  )("%s", async (_, source) => {
    const running = open({ sandbox: true, limits: { maxCpu: 20, maxTime: 60_000 } }).run(source);
    await expect(running).rejects.toMatchObject({ limit: "maxCpu" });
  });
});

describe("maxMemory", () => {
  const world = (modules?) => open({ sandbox: true, modules, limits: { ...NO_LIMITS, maxMemory: "4m" } });
  /** 100 KB, different each time. */
  const PIECE = "(i .. ('x'):rep(1e5))";

  test.each(
    Object.entries({
      "one string": "return #('x'):rep(1e8)",
      "equal strings": "local t = {} for i = 1, 1e3 do t[i] = ('x'):rep(1e5) end",
      doubling: "local s = 'x' for _ = 1, 27 do s = s .. s end",
      "table.concat": "local s, t = ('x'):rep(1e5), {} for i = 1, 1e3 do t[i] = s end table.concat(t)",
      gsub: "('x'):rep(1e3):gsub('.', ('y'):rep(1e5))",
      "ngx.encode_args": "local t = {} for i = 1, 1e3 do t[i] = true end ngx.encode_args { [('x'):rep(1e5)] = t }",
      "ngx.quote_sql_str": "local s, t = ('x'):rep(1e6), {} for i = 1, 100 do t[i] = ngx.quote_sql_str(s) end",
      "error messages":
        "local s, t = ('x'):rep(1e6), {} for i = 1, 100 do t[i] = select(2, pcall(function() error(s) end)) end",
      "strings that extend each other":
        "local s, t = ('x'):rep(1e6), {} for i = 1, 100 do s = s .. 'y' t[i] = s end for i = 1, 100 do s = t[i] < 'xx' end",
      "formatting such strings":
        "local s, t = ('x'):rep(1e6), {} for i = 1, 100 do s = s .. 'y' t[i] = s end ('%.1s'):rep(100):format(unpack(t))",
      "cjson.decode": "require('cjson.safe').decode('[' .. ('{},'):rep(5e5) .. '1]')",
      numbers: "local t = {} for i = 1, 1e7 do t[i] = i end",
      threads: "for _ = 1, 1e5 do ngx.thread.spawn(function() ngx.sleep(0.1) end) end",
      "a result that repeats one string": "local s, t = ('é'):rep(1e5), {} for i = 1, 1e3 do t[i] = s end return t",
    }),
  )("stops %s", async (_, source) => {
    const lua = world();
    await expect(lua.run(source)).rejects.toMatchObject({ limit: "maxMemory" });
    expect(await lua.run("return #('x'):rep(2e6)")).toEqual([2e6]);
  });

  test.each(
    Object.entries({
      locals: "return s",
      keys: "return { [s] = 1 }",
      upvalues: "return function() return s end",
      metatables: "return setmetatable({}, { s })",
      "weak tables": "return setmetatable({ s }, { __mode = 'v' })",
      environments: "return setfenv(function() end, { s })",
      "a coroutine's globals": "local co = coroutine.create(setfenv) coroutine.resume(co, 0, { s }) return co",
      "a coroutine's body": "return coroutine.wrap(function() return s end)",
      "a coroutine's error": "local co = coroutine.create(error) coroutine.resume(co, { s }) return co",
      "string.gmatch": "return s:gmatch('.')",
      "ngx.re.gmatch": "return ngx.re.gmatch(s, '.')",
      "ngx.re.gsub": "local co = coroutine.create(ngx.re.gsub) coroutine.resume(co, s, '.', coroutine.yield) return co",
      "table.foreach":
        "local co = coroutine.create(table.foreach) coroutine.resume(co, { 1, s }, coroutine.yield) return co",
      "cjson's settings": "local cjson = require('cjson').new() cjson.encode_indent(s) return cjson.encode",
      "loaded code": "return load('return 1', s)",
    }),
  )("finds what %s hold from wait to wait", async (_, hide) => {
    const source = `local function hide(s) ${hide} end
      local kept = {} for i = 1, 300 do kept[i] = hide(${PIECE}) ngx.sleep(0) end`;
    await expect(world().run(source)).rejects.toMatchObject({ limit: "maxMemory" });
  });

  test("garbage does not count, nor does a string that is used many times, nor another world", async () => {
    const other = open();
    const lua = world();
    await lua.run("local s = ('x'):rep(1e5) kept = {} for i = 1, 1e4 do kept[i] = { text = s } end");
    for (let round = 0; round < 5; round++) {
      await other.run("kept = { kept, ('x'):rep(1e7) }");
      const source = `local bytes = 0 for i = 1, 200 do bytes = bytes + #${PIECE} if i % 50 == 0 then ngx.sleep(0) end end return bytes > 2e7`;
      expect(await lua.run(source)).toEqual([true]);
    }
  });

  test("a long string can be built by appending", async () => {
    const source = "local s = '' for _ = 1, 1e5 do s = s .. '0123456789' end return #s";
    expect(await open({ sandbox: true, limits: { maxTime: 60_000 } }).run(source)).toEqual([1e6]);
  });

  test("after a call has filled a global, others run, and one can free it", async () => {
    const lua = world();
    await expect(lua.run("cache = {} for i = 1, 1e7 do cache[i] = { i } end")).rejects.toThrow("max-memory");
    expect(await lua.run(`for i = 1, 200 do local _ = ${PIECE} end return #cache > 0`)).toEqual([true]);
    await lua.run("cache = nil");
    expect(await lua.run(`cache = {} for i = 1, 30 do cache[i] = ${PIECE} end return #cache`)).toEqual([30]);
  });

  test("a leak of arguments into a function that only JavaScript holds is stopped for good", async () => {
    const [keep] = await world().run("local kept = {} return function(text) kept[#kept + 1] = text end");
    const outcomes = [];
    for (let i = 0; i < 400; i++)
      outcomes.push(
        await keep(`${i}`.padEnd(5e4)).then(
          () => "kept",
          (error) => error.limit,
        ),
      );
    expect(outcomes.indexOf("maxMemory")).toBeGreaterThan(60);
    expect(outcomes.slice(250)).toEqual(Array(150).fill("maxMemory"));
  });

  test("the call that holds the memory ends, and not the one that runs next", async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const lua = world({ wait: () => gate });
    const hold = (count) =>
      lua.run(`local t = {} for i = 1, ${count} do t[i] = ${PIECE} .. ${count} end require 'wait' () return #t`);
    const outcomes = Promise.allSettled([hold(33), hold(20)]);
    release();
    expect(await outcomes).toMatchObject([{ reason: { limit: "maxMemory" } }, { value: [20] }]);
  });
});

test("a sandbox has all three limits by default", async () => {
  const lua = open({ sandbox: true });
  const [time, memory] = [lua.run("ngx.sleep(60)"), lua.run("return #('x'):rep(1e8)")];
  await Promise.all([
    expect(memory).rejects.toThrow("more than 67108864 bytes"),
    expect(open({ sandbox: true, limits: { maxTime: 0 } }).run("for _ = 1, 1e11 do end")).rejects.toThrow(
      "more than 1000 ms",
    ),
    expect(time).rejects.toThrow("more than 5000 ms"),
  ]);
});

test("a sandbox's callbacks cannot multiply without end", async () => {
  const refusals = new Set();
  const defer = (f) => void f().catch((error) => refusals.add(error.message));
  await open({ sandbox: true, modules: { defer } }).run("for _ = 1, 5000 do require 'defer' (type) end");
  expect(refusals).toContain("too many Lua callbacks are under way");
});

test("a script that has a module call it back for ever leaves the event loop its turns", async () => {
  // The last call is refused, once the world has been closed.
  const later = (f) =>
    void Promise.resolve()
      .then(f)
      .catch(() => {});
  const lua = open({ sandbox: true, modules: { later } });
  await lua.run("count = 0 local function f() count = count + 1 if count < 1e6 then require 'later' (f) end end f()");
  await new Promise((resolve) => setTimeout(resolve, 1));
  expect((await lua.run("return count"))[0]).toBeLessThan(1e6);
});

test("in a server, maxTime fails a handler that waits too long", () => {
  const { run, log } = luaSite({}, { limits: { maxTime: 1000 } });
  expect(run("\npcall(ngx.sleep, 5)")).toMatchObject({ elapsed: 1000, verdict: { kind: "status", status: 500 } });
  expect(log).toEqual([expect.stringContaining("test:2: max-time exceeded")]);
  expect(run("ngx.sleep(0.9) ngx.say('in time')").output).toBe("in time\n");
});
