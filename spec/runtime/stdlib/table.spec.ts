import { describe } from "vitest";
import { chunks, expressions } from "./harness.js";

const WEAK = 'setmetatable({ 3, 1, 2 }, { __mode = "v" })';

describe("lists", () => {
  for (const list of ["{ 3, 1, 2 }", WEAK]) {
    chunks([
      [`local t = ${list} table.insert(t, 4) table.insert(t, 2, 9) return table.concat(t)`, "39124"],
      [`local t = ${list} return table.remove(t, 1), table.remove(t), #t, table.remove(t, 1), #t`, "3 2 1 1 0"],
      [`local t = ${list} table.sort(t) return unpack(t)`, "1 2 3"],
    ]);
  }
  chunks([
    ["local t = { 1 } table.insert(t, 5, 9) return t[2], t[5]", "nil 9"],
    ["local t = { 1, 2, [4] = 4 } table.insert(t, 1, 0) return table.concat(t)", "0124"],
    ["local t = { 1, 2, 3 } table.move(t, 1, 3, 2) table.move(t, 3, 4, 2) return table.concat(t)", "1233"],
    ['local s = "" table.foreach({ a = 1 }, function(k, v) s = k .. v end) return s', "a1"],
    [
      "local t = {} for i = 1, 1e5 do t[i] = i end return table.foreachi(t, function(i) return i == 1e5 or nil end)",
      "true",
    ],
  ]);
  expressions([
    ["table.insert({}, 1, 2, 3)", "error: test:1: wrong number of arguments to 'insert'"],
    ['select("#", table.remove({})), select("#", table.remove({ 1 }, 2))', "0 0"],
    ['table.concat({ 1.5, "a", 3 }, "-", 2), #table.concat({}, "-")', "a-3 0"],
    ["table.concat({ 1, {} })", "error: test:1: invalid value (table) at index 2 in table for 'concat'"],
    [
      "table.pack(nil, nil).n, table.getn({ 1 }), table.maxn({ [2.5] = 1 }), table.unpack({ 1 }, 0, 2)",
      "2 1 2.5 nil 1 nil",
    ],
    ["unpack({}, 1, 1e5)", "error: test:1: too many results to unpack"],
  ]);
});

describe("sort", () => {
  chunks([
    [
      `local t = {} for i = 1, 12 do t[i] = i end
       table.sort(t, function(a, b) return a % 3 < b % 3 end) return table.concat(t, ",")`,
      "12,9,3,6,1,4,7,10,2,8,11,5",
    ],
    [
      `local order = { __lt = function(a, b) return a[1] < b[1] end }
       local t = { setmetatable({ 2 }, order), setmetatable({ 1 }, order) } table.sort(t) return t[1][1]`,
      "1",
    ],
    ["table.sort({ 1, 2, 3, 4, 5 }, function() return true end)", "error: test:1: invalid order function for sorting"],
    ['table.sort({ 1, "x" })', "error: attempt to compare string with number"],
  ]);
});

describe("OpenResty's extensions", () => {
  chunks([
    ['local t = require "table.new"(8, 8) t.a, t[1] = 1, 1 require "table.clear"(t) return next(t)', "nil"],
    ['return require "table.nkeys"({ 1, nil, 3, a = false }), table.nkeys({})', "3 0"],
    ['local empty = require "table.isempty" return empty({}), empty({ a = false })', "true false"],
    ['local array = require "table.isarray" return array({ [9] = 1 }), array({ 1, a = 1 })', "true false"],
    [
      `local t = setmetatable({ 1, a = 2 }, {}) local copy = require "table.clone"(t) t[1], t.a = 0, 0
       return copy[1], copy.a, getmetatable(copy)`,
      "1 2 nil",
    ],
  ]);
});
