import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { collectHeap, type LuaKey, LuaTable, type LuaValue } from "../../../runtime/vm/index.js";
import { createVm, evaluate, expectInEveryMode } from "./harness.js";

function entries(table: LuaTable) {
  const found = new Map<LuaKey, LuaValue>();
  for (let entry = table.next(undefined); entry; entry = table.next(entry[0])) {
    expect(found.has(entry[0])).toBe(false);
    found.set(...entry);
  }
  return found;
}

const key = fc.oneof(
  { weight: 4, arbitrary: fc.integer({ min: -1, max: 12 }) },
  { weight: 2, arbitrary: fc.integer({ min: 13, max: 300 }) },
  fc.integer({ min: 1, max: 90 }).map((n) => `k${n}`),
  fc.constantFrom(1.5, true, "1", "\x01\x11", "\x11\x01"),
);
const writes = fc.array(fc.tuple(key, fc.option(fc.integer(), { nil: undefined, freq: 3 })), {
  maxLength: 400,
  size: "max",
});

describe.each([undefined, "kv"])("a table with __mode %s", (mode) => {
  function build(steps: [LuaKey, LuaValue][]) {
    const table = new LuaTable();
    table.setMetatable(LuaTable.fromRecord({ __mode: mode }));
    const model = new Map<LuaKey, LuaValue>();
    for (const [key, value] of steps) {
      table.set(key, value);
      if (value === undefined) model.delete(key);
      else model.set(key, value);
    }
    return { table, model };
  }

  test("agrees with a Map, and its length is a border", () => {
    const property = fc.property(writes, (steps) => {
      const { table, model } = build(steps);
      expect(entries(table)).toEqual(model);
      const visited = [];
      table.forEach((value, key) => visited.push([key, value]));
      expect(visited).toEqual([...entries(table)]);
      expect(steps.map(([key]) => table.get(key))).toEqual(steps.map(([key]) => model.get(key)));
      expect([table.length === 0 || model.has(table.length), model.has(table.length + 1)]).toEqual([true, false]);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test("can be emptied during a traversal", () => {
    const property = fc.property(writes, (steps) => {
      const { table, model } = build(steps);
      const visited = [];
      for (let entry = table.next(undefined); entry; entry = table.next(entry[0])) {
        visited.push(entry[0]);
        table.set(entry[0], undefined);
      }
      expect(visited).toHaveLength(model.size);
      expect(entries(table).size).toBe(0);
    });
    fc.assert(property, { seed: 2, numRuns: 150 });
  });
});

test.each([
  ["a queue", (n: number) => n],
  ["a cache", (n: number) => `key${n}`],
])("%s does not grow while its keys come and go", (_, keyOf) => {
  const table = new LuaTable();
  for (let n = 1; n <= 20_000; n++) {
    table.set(keyOf(n), true);
    table.set(keyOf(n - 5), undefined);
  }
  expect(entries(table).size).toBe(5);
  expect(table.array.length + table.values.length).toBeLessThan(100);
});

test.each(["k", "v"])("a collection takes what only a table with __mode %s holds", (mode) => {
  const table = new LuaTable();
  const kept = new LuaTable();
  table.setMetatable(LuaTable.fromRecord({ __mode: mode }));
  table.set(kept, kept);
  (() => table.set(new LuaTable(), new LuaTable()))();
  collectHeap();
  expect([...entries(table)]).toEqual([[kept, kept]]);
});

describe("a place that remembers where a field was", () => {
  test.each([
    [
      "local function get(t) return t.b end return get { a = 1, b = 2 }, get { b = 3 }, get {}, get { a = 4, b = 5 }",
      "2 3 nil 5",
    ],
    [
      `local base = { name = "base" }
       local t = setmetatable({}, { __index = base })
       local function get() return t.name end
       local first = get() t.name = "own"
       local second = get() t.name = nil base.name = "changed"
       return first, second, get()`,
      "base own changed",
    ],
    [
      `local seen
       local function set(t, v) t.x = v end
       local t = { x = 1 } set(t, nil)
       set(setmetatable(t, { __newindex = function(_, _, v) seen = v end }), 2)
       return t.x, seen`,
      "nil 2",
    ],
    [
      `local t = { keep = 1 }
       for i = 1, 500 do t["k" .. i] = i t["k" .. i - 1] = nil t.keep = t.keep + 1 end
       return t.keep`,
      "501",
    ],
  ])("%s", expectInEveryMode);
});

test("a block that has ended keeps nothing alive", () => {
  const source = `local t = setmetatable({}, { __mode = "k" }) do local a, b, c = {}, {}, {} t[c] = 1 end collectgarbage() return (next(t))`;
  expect(evaluate(createVm(), source)).toBe("nil");
});

describe("a traversal begins at the key 0, as in LuaJIT", () => {
  const keys = `local function keys(t)
    local looped, stepped = "", ""
    for k in pairs(t) do looped = looped .. k end
    for k in function(_, k) return next(t, k) end do stepped = stepped .. k end
    return looped, stepped
  end`;

  test.each([
    ["return keys { [0] = 1, 1, 1 }", "012 012"],
    ["local t = { 1, 1, a = 1 } t[0] = 1 t.b = 1 return keys(t)", "012ab 012ab"],
    ["local t = { a = 1 } t[-0] = 1 return keys(t)", "0a 0a"],
    ["local t = { [0] = 1, 1, a = 1 } t[0] = nil return keys(t)", "1a 1a"],
    ["local t, s = { [0] = 1, 1, a = 1 }, '' for k in pairs(t) do t[k], s = nil, s .. k end return s", "01a"],
  ])("%s", (source, expected) => expectInEveryMode(`${keys} ${source}`, expected));
});

describe("integer keys that are dense enough are visited in order, as in LuaJIT", () => {
  const fill = `local function fill(t, ...)
    for _, key in ipairs { ... } do t[key] = true end
    local keys = {}
    for key in pairs(t) do keys[#keys + 1] = key end
    return table.concat(keys, ","), #t
  end`;

  test.each([
    ["return fill({}, 10, 9, 8, 7, 6, 5, 4, 3, 2)", "2,3,4,5,6,7,8,9,10 10"],
    ["return fill({}, 5, 3, 8, 1, 7, 2, 6)", "1,2,3,5,6,7,8 8"],
    ["return fill({ n = 1 }, 1, 2, 3, 4, 6, 7, 8, 9, 11, 12)", "1,2,3,4,6,7,8,9,11,12,n 12"],
    ["return fill({}, 1000, 4, 3, 2)", "2,3,4,1000 4"],
  ])("%s", (source, expected) => expectInEveryMode(`${fill} ${source}`, expected));
});

describe("the length of a list with holes is LuaJIT's", () => {
  test.each([
    ["return #{ 1, nil, 3 }, #{ 1, 2, nil, 4 }, #{ 1, 2, 3, nil, 5 }, #{ nil, 1, nil }", "1 4 3 2"],
    ["local x = 1 return #{ x, nil, x }, #{ x, nil, x, nil }", "3 1"],
    ["local function n(...) return #{ ... } end return n(nil, 2), n(1, nil, 3), n(1, 2, nil, 4, 5)", "2 1 2"],
    ["local t = {} for i = 1, 7 do t[i] = i end t[4] = nil local n = #t t[4] = 4 return n, #t", "3 7"],
    ["local t = {} t[1], t[2] = 1, 2 t[4] = 4 return #t, #{ [1] = 1, [9] = 9 }", "4 1"],
    ["local t = { 1, 2, 3 } for i = 4, 300 do t[i] = i t[i > 4 and i - 1 or 0] = nil end return t[#t + 1]", "nil"],
    ["local function n(...) local t = { ... } t.mark = 1 return #t end return n(1, nil, 3, 4), n(1, nil, 3)", "4 1"],
    ["local t = table.new(3, 0) t[1], t[3] = 1, 3 return #t", "3"],
    ["local t = { 1, nil, 3 } table.insert(t, 2) return table.concat(t)", "123"],
  ])("%s", expectInEveryMode);
});
