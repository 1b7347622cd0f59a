import { EventEmitter } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { Lua } from "../../../runtime/index.js";
import { open } from "../../support/world.js";

const sandbox = (modules?) => open({ sandbox: true, modules, limits: { maxTime: 60_000 } });

/** Written out here, and not taken from the product's list: adding to that must fail this test. */
const ALLOWED = {
  _G: `_G _VERSION assert bit collectgarbage coroutine error getfenv getmetatable ipairs load loadstring math next ngx os
    pairs pcall print rawequal rawget rawlen rawset require select setfenv setmetatable string table tonumber tostring type
    unpack xpcall`,
  bit: "arshift band bnot bor bswap bxor lshift rol ror rshift tobit tohex",
  coroutine: "create isyieldable resume running status wrap yield",
  math: `abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp huge ldexp log log10 max min modf pi pow rad random
    randomseed sin sinh sqrt tan tanh`,
  os: "clock date difftime time",
  string: "byte char find format gmatch gsub len lower match rep reverse sub upper",
  table: "clear clone concat foreach foreachi getn insert isarray isempty maxn move new nkeys pack remove sort unpack",
  ngx: `cookie_time crc32_long crc32_short decode_args decode_base64 decode_base64mime encode_args encode_base64 escape_uri
    hmac_sha1 http_time localtime md5 md5_bin now null parse_http_time print quote_sql_str re say sha1_bin sleep thread time
    today unescape_uri update_time utctime`,
  "ngx.re": "find gmatch gsub match sub",
  "ngx.thread": "kill spawn wait",
  "metatable of string": "__index",
  "module ngx.re": "opt split version",
  "module ngx.base64": "decode_base64url encode_base64url version",
  "module cjson": `_NAME _VERSION array_mt decode decode_allow_comment decode_array_with_array_mt decode_invalid_numbers
    decode_max_depth empty_array empty_array_mt encode encode_empty_table_as_object encode_escape_forward_slash encode_indent
    encode_invalid_numbers encode_keep_buffer encode_max_depth encode_number_precision encode_skip_unsupported_value_types
    encode_sparse_array new null`,
};

/** Gives the keys of every table in reach, by its shortest path, through fields, metatables and environments. */
const WALK = `
  local queue, seen, found = { { _G, "_G" } }, { [_G] = true }, {}
  local function reach(value, path)
    local kind = type(value)
    if kind ~= "table" and kind ~= "function" and kind ~= "userdata" and kind ~= "cdata" or seen[value] then return end
    seen[value] = true
    queue[#queue + 1] = { value, path }
  end
  local function drain()
    while queue[1] do
      local value, path = unpack(table.remove(queue, 1))
      reach(getmetatable(value), "metatable of " .. path)
      if type(value) == "function" then reach(getfenv(value), "environment of " .. path) end
      if type(value) == "table" then
        for key, field in next, value do
          found[path] = found[path] or {}
          table.insert(found[path], tostring(key))
          reach(field, (path == "_G" and "" or path .. ".") .. tostring(key))
        end
      end
    end
  end
  drain()
  for _, sample in ipairs { "", 0, true, coroutine.create(print) } do
    reach(getmetatable(sample), "metatable of " .. type(sample))
  end
  reach(getmetatable(nil), "metatable of nil")
  reach(getfenv(0), "the thread's globals")
  for _, name in ipairs(...) do
    local isThere, module = pcall(require, name)
    if isThere then reach(module, "module " .. name) end
    drain()
  end
  return found`;

test("all that Lua can reach is what is allowed", async () => {
  const [loadedElsewhere] = await open().run(`local names = {}
    for _, list in ipairs { package.loaded, package.preload } do for name in pairs(list) do names[#names + 1] = name end end
    return names`);
  const [found] = await sandbox().run(WALK, [...BUILT_IN_MODULES.map(({ name }) => name), ...loadedElsewhere]);
  const sorted = (lists, split) =>
    Object.fromEntries(Object.entries(lists).map(([path, keys]) => [path, split(keys).sort()]));
  const allowed = { ...ALLOWED, "module cjson.safe": ALLOWED["module cjson"] };
  expect(sorted(found, (keys) => keys)).toEqual(sorted(allowed, (text) => text.split(/\s+/)));
});

test("what it has works", async () => {
  const source = `local thread = ngx.thread.spawn(function() ngx.sleep(0.001) return load("return 6 * 7")() end)
    return select(2, ngx.thread.wait(thread)), os.date("!%Y", 0), require("cjson").decode("[1]"), ngx.re.match("ab", "(b)")[1],
      ngx.encode_base64("a"), require("table.nkeys") { a = 1 }, ("x"):rep(2), collectgarbage()`;
  expect(await sandbox().run(source)).toEqual([42, "1970", [1], "b", "YQ==", 1, "xx", 0]);
});

test("bytecode does not load, whoever asks", async () => {
  const [dumped] = await open().run("return string.dump(function() return 1 end)");
  const bytecode = Buffer.from(dumped);
  expect(await open().run(bytecode)).toEqual([1]);
  const lua = sandbox();
  await expect(lua.run(bytecode)).rejects.toThrow("wrong mode");
  expect(() => lua.compile(bytecode)).toThrow("wrong mode");
  const source = "local code = ... return select(2, load(code, 'x', 'b')), select(2, loadstring(code)), ('').dump";
  expect(await lua.run(source, bytecode)).toEqual([
    expect.stringContaining("wrong mode"),
    expect.stringContaining("wrong mode"),
    undefined,
  ]);
});

test("worlds share nothing that Lua can change", async () => {
  const config = { limits: { most: 3 } };
  const probe = `local cjson = require "cjson"
    return ("a"):upper(), math.floor(1.5), leaked, require("config").limits.most, cjson.encode(1 / 3), next(cjson.array_mt),
      getmetatable(ngx.null), getmetatable(cjson.empty_array), math.random(1e6), ngx.re.find("a", "a")`;
  const before = await sandbox({ config }).run(probe);
  const victim = sandbox({ config });
  await sandbox({ config }).run(`local cjson = require "cjson"
    getmetatable("").__index.upper, math.floor, leaked, require("config").limits.most = print, nil, 1, 99
    cjson.encode_number_precision(1) cjson.array_mt.__index = print math.randomseed(5) ngx.re.find = nil`);
  await open().run(`debug.setmetatable(ngx.null, { "x" }) debug.setmetatable(require("cjson").empty_array, { "x" })`);
  expect(await victim.run(probe)).toEqual(before);
  expect(config).toEqual({ limits: { most: 3 } });
});

test.each([{ path: "?.lua" }, { sharedDictionaries: { a: "1m" } }, { objects: "live" }])("it refuses %j", (option) => {
  expect(() => new Lua({ sandbox: true, ...option })).toThrow(Object.keys(option)[0]);
});

describe("JavaScript's objects", () => {
  class Account extends EventEmitter {
    balance = 1;
    method() {}
  }
  const foreign = runInNewContext("({ instance: new (class { method() {} })(), sloppy: function () {} })");
  const SAMPLES = {
    instance: new Account(),
    method: new Account().method,
    "sloppy function": new Function(""),
    "async function": async () => {},
    generator: (function* () {})(),
    "generator function": function* () {},
    date: new Date(),
    error: new Error("x"),
    promise: Promise.resolve(),
    proxy: new Proxy(new Account(), {}),
    "another realm's instance": foreign.instance,
    "another realm's function": foreign.sloppy,
  };
  const INHERITED = [
    ...Object.getOwnPropertyNames(Object.prototype),
    "prototype",
    "caller",
    "arguments",
    "call",
    "apply",
    "bind",
  ];

  test.each(Object.entries(SAMPLES))("%s shows nothing that all objects inherit", async (_, sample) => {
    const source = `local value, names = ... local shown = {}
      for _, name in ipairs(names) do shown[#shown + 1] = value[name] ~= nil and name or nil end
      return table.concat(shown, " "), type(getmetatable(value))`;
    // A date and an error have these of their own.
    const names = INHERITED.filter(
      (name) => !/^(toString|toLocaleString|valueOf)$/.test(name) || !/^(Date|Error)$/.test(sample.constructor.name),
    );
    expect(await sandbox().run(source, sample, names)).toEqual(["", "string"]);
  });

  test.each([
    ["get(account, 'constructor')", "the class Account"],
    ["get(account, '__proto__')", "a prototype"],
    ["get({}, '__proto__')", "a prototype"],
    ["get(print, 'constructor')", "the class Function"],
    ["get(later, 'constructor')", "the class AsyncFunction"],
    ["get(account, 'leak').process", "JavaScript's globals"],
  ])("a careless module cannot hand over %s", async (expression, what) => {
    const account = Object.assign(new Account(), { leak: { process } });
    const running = sandbox().run(
      `local get, account, later = ... return ${expression}`,
      (object, key) => object[key],
      account,
      async () => {},
    );
    await expect(running).rejects.toThrow(`a sandbox cannot be given ${what}`);
  });

  test("Lua changes no field, and no prototype", async () => {
    const account = new Account();
    const lua = sandbox();
    await expect(lua.run("(...).balance = 9", account)).rejects.toThrow("a sandbox does not change JavaScript objects");
    await expect(lua.run("(...).method.x = 9", account)).rejects.toThrow("attempt to index");
    const [copy] = await lua.run("return { __proto__ = { admin = true }, constructor = 1 }");
    expect([account.balance, Object.getPrototypeOf(copy), copy.admin]).toEqual([1, Object.prototype, undefined]);
    await expect(lua.run("return coroutine.create(print)")).rejects.toThrow("a thread cannot leave a sandbox");
  });

  test("a method cannot be turned on another object", async () => {
    const make = (name) =>
      new (class {
        name = name;
        who() {
          return this.name;
        }
      })();
    expect(await sandbox().run("local a, b = ... return a.who(b)", make("a"), make("b"))).toEqual(["a"]);
  });

  test("a listener that fails ends no process", async () => {
    const events = new EventEmitter();
    const lua = sandbox({ events, app: { listen: (f) => void events.on("tick", f) } });
    await lua.run(
      "failures = 0 local function fail() failures = failures + 1 error 'x' end require('events'):on('tick', fail) require('app').listen(fail)",
    );
    events.emit("tick");
    await nextTurn();
    expect(await lua.run("return failures")).toEqual([2]);
  });
});

test("print goes to `output`", async () => {
  const chunks = [];
  await open({ sandbox: true, output: (chunk) => chunks.push(`${chunk}`) }).run("print(1, 2) ngx.say(3)");
  expect(chunks).toEqual(["1\t2\n", "3\n"]);
});
