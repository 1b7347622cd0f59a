import { expect, test } from "vitest";
import { rebindZones } from "../../../../runtime/ngx/shared/index.js";
import { copyZone, createZone } from "../../../../runtime/shared/zone.js";
import { luaEvaluator } from "../../../support/evaluate.js";

const lua = (zone = createZone(64 * 1024)) => luaEvaluator("d = ngx.shared.cache", { sharedZones: { cache: zone } });
const nil = undefined;

test.each([
  ["d:set('k', 'a\\0\\255', 0, -7) return d:get('k')", ["a\0\xff", -7]],
  ["d:set(1, false) d:set(2, 0.1) d:set(3, '') return d:get('1'), d:get(2), d:get(3), d:get(4)", [false, 0.1, "", nil]],
  ["d:set('k', 1)", [true, nil, false]],
  ["d:set('k', {})", [nil, "bad value type"]],
  ["d:get(nil)", [nil, "nil key"]],
  ["d:delete('')", [nil, "empty key"]],
  ["d:ttl(('k'):rep(65536))", [nil, "key too long"]],
  ["d:add('k', 1) return d:safe_add('k', 2)", [false, "exists", false]],
  ["d:replace('k', 1)", [false, "not found", false]],
  ["d:add('k', nil)", [false, "attempt to add or replace nil values", false]],
  ["d:incr('k', 1)", [nil, "not found"]],
  ["d:incr('k', '2', 10) return d:incr('k', -0.5, 10)", [11.5, nil, false]],
  ["d:set('k', '1') return d:incr('k', 1)", [nil, "not a number"]],
  ["d:lpush('q', 1) d:rpush('q', 'b') d:lpush('q', 3) return d:llen('q'), d:rpop('q'), d:lpop('q')", [3, "b", 3]],
  ["d:rpush('q', 1) d:lpop('q') return d:lpop('q'), d:llen('q'), d:get_keys()", [nil, 0, []]],
  ["d:rpush('q', 1) return d:get('q')", [nil, "value is a list"]],
  ["d:set('k', 1) return d:lpop('k')", [nil, "value not a list"]],
  ["d:lpush('q', true)", [nil, "bad value type"]],
  ["d:set('a', 1) d:set('b', 1) d:set('c', 1) d:get('a') return d:get_keys(), d:get_keys(1)", [["b", "c", "a"], ["b"]]],
  [
    "for i = 1, 9 do d:set(i, i) end d:flush_all() return d:get_keys(), d:flush_expired(2), d:flush_expired()",
    [[], 2, 4],
  ],
  ["d:capacity(), d:free_space()", [65536, 13 * 4096]],
  ["d:set('k', ('x'):rep(65536))", [false, "no memory", false]],
])("%s", (code, results) => expect(lua().evaluate(code)).toEqual(results));

test.each([
  ["d.get('k')", 'bad "zone" argument'],
  ["d:set('k', 1, -1)", 'bad "exptime" argument'],
  ["d:expire('k')", 'bad "exptime" argument'],
  ["d:incr('k', 1, {})", "bad init arg: number expected, got table"],
  ["d:incr('k', 1, nil, 1)", 'must provide "init" when providing "init_ttl"'],
  ["d:lpush('q')", "expecting 3 arguments, but only seen 2"],
])("%s is refused", (code, message) => expect(() => lua().evaluate(code)).toThrow(message));

test("entries expire on the runtime's clock", () => {
  const { evaluate, clock } = lua();
  evaluate("d:set('kept', 1) d:set('k', 'v', 2, 5) d:incr('n', 1, 0, 1) d:rpush('q', 1) d:expire('q', 1)");
  clock.advance(500);
  expect(evaluate("d:incr('n', 1, 0, 60) return d:ttl('kept'), d:ttl('k'), d:ttl('n')")).toEqual([0, 1.5, 0.5]);
  clock.advance(1501);
  expect(evaluate("d:get('k'), d:llen('q'), d:get_stale('k')")).toEqual([nil, 0, "v", 5, true]);
  expect(evaluate("d:incr('n', 1, 0), d:add('k', 'new'), d:rpush('q', 2), d:ttl('q')")).toEqual([1, true, 1, 0]);
});

test("a full dictionary evicts the least recently used entry, unless told not to", () => {
  const { evaluate } = lua();
  const fill = "local n = 0 while d:safe_set(n + 1, ('x'):rep(100)) do n = n + 1 end return n, d:free_space()";
  expect(evaluate(fill)).toEqual([13 * 16, 0]);
  expect(evaluate("d:safe_add('new', ('x'):rep(100))")).toEqual([false, "no memory", false]);
  expect(evaluate("d:rpush('q', ('x'):rep(200))")).toEqual([nil, "no memory"]);
  expect(evaluate("d:get(1) return d:set('new', ('x'):rep(100))")).toEqual([true, nil, true]);
  expect(evaluate("d:get(1) ~= nil, d:get(2) ~= nil, d:get(3) ~= nil")).toEqual([true, false, true]);
});

test("runtimes share a zone, but not its copy", () => {
  const zone = createZone(16 * 1024);
  const first = lua(zone);
  first.evaluate("d:set('n', 1)");
  const second = lua(copyZone(zone));
  expect(second.evaluate("d:incr('n', 10)")).toEqual([11]);
  rebindZones(second.runtime, { cache: zone });
  expect(second.evaluate("d:incr('n', 1)")).toEqual([2]);
  expect(first.evaluate("d:get('n')")).toEqual([2]);
});

test("a size out of range is refused", () => {
  expect(() => createZone(8191)).toThrow("must be from 8k to 3072m");
});
