import { describe, expect, test } from "vitest";
import { bundledModules } from "../../../runtime/modules/bundled.js";
import { createZone } from "../../../runtime/shared/zone.js";
import { luaEvaluator } from "../../support/evaluate.js";
import { luaSite } from "../../support/locations.js";

const withZone = () => ({ sharedZones: { store: createZone(64 * 1024) } });
const lua = (prelude = "") => luaEvaluator(prelude, withZone());
const nil = undefined;

test("every bundled module loads, and sets no global", () => {
  const { evaluate } = lua(
    "setmetatable(_G, {}) getmetatable(_G).__newindex = function(_, name) error('global ' .. name) end",
  );
  for (const { name } of bundledModules) expect(evaluate("type(require(...))", name), name).toEqual(["table"]);
});

describe.each(["resty.lrucache", "resty.lrucache.pureffi"])("%s", (name) => {
  const cache = () => lua(`lrucache = require "${name}" c = lrucache.new(2)`);

  test("evicts the least recently used", () => {
    const { evaluate } = cache();
    evaluate("c:set('a', false) c:set('b', 2) c:get('a') c:set('c', { 3 }, nil, 7)");
    expect(evaluate("c:get_keys(), c:get_keys(1, { 8, 9 }), c:count(), c:capacity()")).toEqual([
      ["c", "a"],
      ["c"],
      2,
      2,
    ]);
    expect(evaluate("c:get('b'), c:get('a'), c:get('c')")).toEqual([nil, false, [3], nil, 7]);
    expect(evaluate("c:delete('a'), c:delete('a'), c:count()")).toEqual([true, false, 1]);
    expect(evaluate("c:flush_all() return c:count(), c:get('c')")).toEqual([0, nil]);
    expect(evaluate("lrucache.new(0)")).toEqual([nil, "size too small"]);
  });

  test("gives an expired value as stale", () => {
    const { evaluate, clock } = cache();
    evaluate("c:set(1, 'v', 1)");
    expect(evaluate("(c:get('1'))")).toEqual([name.endsWith("pureffi") ? "v" : nil]);
    clock.advance(1001);
    expect(evaluate("c:get(1)")).toEqual([nil, "v", 0]);
  });
});

describe("resty.lock", () => {
  const run = (code: string) =>
    luaSite({}, withZone()).run(`local locks = require "resty.lock" local first = locks:new("store") ${code}`).output;

  test("a waiter gets the lock after its holder", () => {
    const code = `ngx.say(first:lock("k"), first:lock("other"))
      ngx.thread.spawn(function() ngx.say(locks:new("store", { step = 1, max_step = 2 }):lock("k")) end)
      ngx.sleep(3.5)
      ngx.say(first:unlock(), first:unlock())`;
    expect(run(code)).toBe("0nillocked\n1nilunlocked\n5\n");
  });

  test("waiting times out, and a lock expires unless it is renewed", () => {
    const code = `first:lock("k")
      local second = locks:new("store", { timeout = 0.25 })
      ngx.say(second:lock("k"))
      ngx.say(first:expire(0.1), second:lock("k") > 0.1, locks:new("none"))`;
    expect(run(code)).toBe("niltimeout\ntruetruenildictionary not found\n");
  });

  test("only a lock that is still held is freed when it is collected", () => {
    const code = `;(function()
        locks:new("store"):lock("dropped")
        local done = locks:new("store") done:lock("reused") done:unlock()
      end)()
      first:lock("reused")
      collectgarbage()
      ngx.print(ngx.shared.store:get_keys(), first:unlock())`;
    expect(run(code)).toBe("reused1");
  });
});

describe("resty.limit", () => {
  const limiters = () =>
    lua(`req = require("resty.limit.req").new("store", 2, 2)
      count = require("resty.limit.count").new("store", 2, 10)
      conn = require("resty.limit.conn").new("store", 1, 2, 0.5)
      combine = require("resty.limit.traffic").combine`);
  const REJECTED = [nil, "rejected"];

  test("req delays a burst, rejects the rest, and leaks", () => {
    const { evaluate, clock } = limiters();
    const arrive = () => evaluate("req:incoming('k', true)");
    expect([arrive(), arrive(), arrive(), arrive()]).toEqual([[0, 0], [0.5, 1], [1, 2], REJECTED]);
    clock.advance(750);
    expect(evaluate("req:incoming('k') req:uncommit('k') return req:incoming('k')")).toEqual([0.25, 0.5]);
    expect(evaluate("ngx.shared.store:set('x', 1) return req:incoming('x')")).toEqual([
      nil,
      "shdict abused by other users",
    ]);
  });

  test("count starts again with each window", () => {
    const { evaluate, clock } = limiters();
    const arrive = () => evaluate("count:incoming('k', true)");
    expect([evaluate("count:incoming('k')"), arrive(), arrive(), arrive()]).toEqual([[0, 1], [0, 1], [0, 0], REJECTED]);
    clock.advance(10_001);
    expect([evaluate("count:uncommit('k')"), arrive()]).toEqual([[2], [0, 1]]);
  });

  test("conn counts requests until they leave, and learns their latency", () => {
    const { evaluate } = limiters();
    const arrive = () => evaluate("conn:incoming('k', true)");
    expect([arrive(), arrive(), arrive(), arrive()]).toEqual([[0, 1], [0.5, 2], [1, 3], REJECTED]);
    expect(evaluate("conn:is_committed(), conn:leaving('k', 1.5)")).toEqual([false, 2]);
    expect([arrive(), evaluate("conn:is_committed()")]).toEqual([[2, 3], [true]]);
  });

  test("traffic records with all limiters or none", () => {
    const { evaluate } = limiters();
    const arrive = () => evaluate("local states = {} return states, combine({ conn, count }, { 'a', 'b' }, states)");
    expect([arrive(), arrive(), arrive()]).toEqual([
      [[1, 1], 0],
      [[2, 0], 0.5],
      [[], ...REJECTED],
    ]);
    evaluate("late = { incoming = function(_, _, commit) return not commit and 0 or nil, 'rejected' end }");
    expect(evaluate("combine({ late, conn }, { 'x', 'a' })")).toEqual(REJECTED);
    expect(evaluate("ngx.shared.store:get('a')")).toEqual([2]);
  });
});

test("tablepool reuses a released table, cleared unless told otherwise", () => {
  const code = `local pool = require "tablepool"
    local used = setmetatable({ 1 }, {})
    pool.release("a", used) pool.release("b", { 2 }, true)
    return pool.fetch("a", 0, 0) == used, used, getmetatable(used), pool.fetch("a") == used, pool.fetch("b")`;
  expect(lua().evaluate(code)).toEqual([true, [], nil, false, [2]]);
});

test("resty.core's helpers", () => {
  const { evaluate, clock } = lua('base = require "resty.core.base"');
  clock.advance(1500);
  expect(evaluate("require('resty.core.time').monotonic_time(), base.new_tab(1, 1)")).toEqual([1.5, []]);
  expect(evaluate("local refs = {} return base.ref_in_table(refs, 'a'), base.ref_in_table(refs, 'b')")).toEqual([1, 2]);
  expect(evaluate("require('resty.core.utils').str_replace_char('a.b.', '.', '%')")).toEqual(["a%b%"]);
  expect(evaluate("local b = base.get_string_buf(9) b[0] = 65 return require('ffi').string(b, 1)")).toEqual(["A"]);
  expect(() => evaluate("base.allows_subsystem('stream')")).toThrow("unsupported subsystem: http");
  expect(evaluate("base.get_size_ptr()[0] = 7 return tostring(base.get_size_ptr()[0])")).toEqual(["7ULL"]);
  expect(evaluate("return base.get_errmsg_ptr()[0] == nil")).toEqual([true]);
});
