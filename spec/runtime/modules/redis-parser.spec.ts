import { expect, test } from "vitest";
import { runLua } from "../../support/lua.js";

const show = (expression: string) =>
  runLua(`local parser = require "redis.parser"
    local ok, first, second = pcall(function() return ${expression} end)
    ngx.print(ok and require("cjson").encode { first == nil and ngx.null or first, second } or first)`);

test.each([
  ["+OK\r\n:2\r\n", ["OK", 1]],
  ["-ERR a\rb\r\n", ["ERR a\rb", 2]],
  [":-32\r\n", [-32, 3]],
  ["$4\r\na\r\nb\r\n", ["a\r\nb", 4]],
  ["$0\r\n\r\n", ["", 4]],
  ["$-1\r\n", [null, 4]],
  ["*3\r\n:1\r\n$-1\r\n+a\r\n", [["1", null, "a"], 5]],
  ["*-1\r\n", [null, 5]],
  ["", ["empty reply", 0]],
  ["OK\r\n", ["invalid reply", 0]],
  ["+OK\r", ["bad status reply", 0]],
  ["$2\r\nabc\r\n", ["bad bulk reply", 0]],
  ["$99999999999999999999\r\n", ["bad bulk reply", 0]],
  ["*2\r\n:1\r\n", ["bad multi bulk reply", 0]],
  ["*1\r\n*0\r\n", ["bad multi bulk reply", 0]],
])("parse_reply reads %j", async (text, expected) => {
  expect(JSON.parse(await show(`parser.parse_reply(${JSON.stringify(text)})`))).toEqual(expected);
});

test.each([
  [
    String.raw`parser.parse_replies("$-1\r\n:1\r\n", 3)`,
    [
      [
        [null, 4],
        [1, 3],
        ["empty reply", 0],
      ],
    ],
  ],
  [
    "parser.build_query { 'a b', 1.5, true, false, parser.null }",
    ["*5\r\n$3\r\na b\r\n$3\r\n1.5\r\n$1\r\n1\r\n$1\r\n0\r\n$-1\r\n"],
  ],
  ["parser.typename(parser.MULTI_BULK_REPLY), parser.typename(6) == nil", ["multi-bulk reply", true]],
])("%s", async (expression, expected) => {
  expect(JSON.parse(await show(expression))).toEqual(expected);
});

test.each([
  ["parser.parse_reply('a', 1)", "expected one argument but got 2"],
  ["parser.parse_reply(nil)", "bad argument #1 to 'parse_reply' (string expected, got nil)"],
  ["parser.parse_replies('a', {})", "bad argument #2 to 'parse_replies' (number expected, got table)"],
  ["parser.build_query {}", "empty input param table"],
  ["parser.build_query { 'get', {} }", "parameter 2 is not a string, number, redis.parser.null, or boolean value"],
])("%s is an error", async (expression, message) => {
  expect(await show(expression)).toContain(message);
});
