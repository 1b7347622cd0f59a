import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import { luaEvaluator } from "../../support/evaluate.js";

const lua = () => luaEvaluator('cjson = require "cjson" safe = require "cjson.safe"').evaluate;

describe("encode", () => {
  test.each([
    ["nil", "null"],
    ["{}", "{}"],
    ["{ 1, nil, cjson.null, false }", "[1,null,null,false]"],
    ["{ [3] = 'c' }", '[null,null,"c"]'],
    ["{ 'a', x = { y = true } }", '{"1":"a","x":{"y":true}}'],
    ["{ [0] = 1, [1.5] = 2 }", '{"0":1,"1.5":2}'],
    [String.raw`"/\"\\\0\n\127\255"`, String.raw`"\/\"\\\u0000\n\u007f` + '\xff"'],
    ["{ 0, -7, 2^31, 0.1, 1/3, 1e15, 1e-7 }", "[0,-7,2147483648,0.1,0.33333333333333,1e+15,1e-07]"],
    ["{ 123456789012345, 123456789012355 }", "[1.2345678901234e+14,1.2345678901236e+14]"],
    ["{ cjson.empty_array, setmetatable({}, cjson.array_mt), setmetatable({}, cjson.empty_array_mt) }", "[[],[],[]]"],
    ["setmetatable({ 1, x = 2 }, safe.array_mt)", "[1]"],
    ["setmetatable({ [1] = 1, [2] = 2, [4] = 4, [9] = 9 }, cjson.array_mt)", "[1,2,null,4]"],
    ["setmetatable({ 'weak' }, { __mode = 'k' })", '["weak"]'],
    [
      "setmetatable({}, { __len = function() return 2 end, __index = function(_, i) return cjson.encode({ i }) end })",
      '["[1]","[2]"]',
    ],
  ])("%s", (value, json) => expect(lua()(`cjson.encode(${value})`)).toEqual([json]));

  test.each([
    ["print", "Cannot serialise function: type not supported"],
    ["0/0", "Cannot serialise number: must not be NaN or Infinity"],
    ["{ [true] = 1 }", "Cannot serialise boolean: table key must be a number or string"],
    ["{ [11] = 1 }", "Cannot serialise table: excessively sparse array"],
    ["(function() local t = {} t[1] = t return t end)()", "Cannot serialise, excessive nesting (1001)"],
    ["1, 2", "(expected 1 argument)"],
  ])("%s is refused, and the next call is unaffected", (value, message) => {
    const evaluate = lua();
    expect(() => evaluate(`cjson.encode(${value})`)).toThrow(message);
    expect(evaluate("cjson.encode({ 1 })")).toEqual(["[1]"]);
  });

  test("a document larger than the buffer", () => {
    const text = "plain".repeat(300_000);
    const escaped = "\x01a".repeat(100_000);
    expect(lua()("cjson.encode({ ... })", text, escaped)[0] === JSON.stringify([text, escaped])).toBe(true);
  });
});

describe("decode", () => {
  test.each([
    [' { "a" : [ 1 , null , "x" ] , "a2" : {} } ', { a: [1, null, "x"], a2: [] }],
    ['{"a":1,"a":2}', { a: 2 }],
    [String.raw`"\u00e9\u4F60\ud83d\ude00\u0000\/\t"`, encodeUtf8("é你😀\0/\t")],
    [
      "[-0.5,1E3,0x1f,012,+1,-Infinity,nan,12345678901234567890]",
      [-0.5, 1000, 31, 12, 1, -Infinity, NaN, 1.2345678901234567e19],
    ],
  ])("%s", (json, value) => expect(lua()("cjson.decode(...)", json)).toEqual([value]));

  test.each([
    ["", "Expected value but found T_END at character 1"],
    ["[1,]", "Expected value but found T_ARR_END at character 4"],
    ["[1 2]", "Expected comma or array end but found T_NUMBER at character 4"],
    ["{a:1}", "Expected object key string but found invalid token at character 2"],
    ['{"a" true}', "Expected colon but found T_BOOLEAN at character 6"],
    ['{"a":1]', "Expected comma or object end but found T_ARR_END at character 7"],
    ['1 "x"', "Expected the end but found T_STRING at character 3"],
    ['"ab', "Expected value but found unexpected end of string at character 4"],
    [String.raw`"\q"`, "Expected value but found invalid escape code at character 2"],
    [String.raw`"\ud83dx"`, "Expected value but found invalid unicode escape code at character 2"],
    ["-x", "Expected value but found invalid number at character 1"],
    ["/**/1", "Expected value but found invalid token at character 1"],
    ["[\0]\0", "JSON parser does not support UTF-16 or UTF-32"],
  ])("%j is refused", (json, message) => {
    const evaluate = lua();
    expect(() => evaluate("cjson.decode(...)", json)).toThrow(message);
    expect(evaluate("safe.decode(...)", json)).toEqual([undefined, message]);
  });

  test("nesting is limited", () => {
    const evaluate = lua();
    expect(evaluate("#cjson.encode(cjson.decode(('['):rep(1000) .. '1' .. (']'):rep(1000)))")).toEqual([2001]);
    expect(evaluate("safe.decode(('['):rep(1e6))")[1]).toBe(
      "Found too many nested data structures (1001) at character 1001",
    );
  });

  test("objects with the same keys stay independent", () => {
    const code = `local list = cjson.decode('[{"a":1,"b":2},{"a":3,"b":4},{"a":5},{"a":6,"b":7,"c":8}]')
      list[2].c, list[2].a = 9, nil return list`;
    expect(lua()(code)).toEqual([[{ a: 1, b: 2 }, { b: 4, c: 9 }, { a: 5 }, { a: 6, b: 7, c: 8 }]]);
  });
});

test.each([
  ["encode_sparse_array(true, 1, 1)", [true, 1, 1], "encode({ [2] = 1 })", '{"2":1}'],
  ["encode_sparse_array(nil, 0)", [false, 0, 10], "encode({ [11] = 1 })", `[${"null,".repeat(10)}1]`],
  ["encode_max_depth(1)", [1], "encode({ {} })", "Cannot serialise, excessive nesting (2)"],
  ["decode_max_depth(1)", [1], "decode('[[]]')", "Found too many nested data structures (2) at character 2"],
  ["encode_number_precision(3)", [3], "encode({ 1234, 0.5, 290.5 })", "[1.23e+03,0.5,290]"],
  ["encode_number_precision(16)", [16], "encode(2^53 - 1)", "9007199254740991"],
  ["encode_invalid_numbers('on')", [true], "encode({ 0/0, -1/0 })", "[NaN,-Infinity]"],
  ["encode_invalid_numbers('null')", ["null"], "encode(1/0)", "null"],
  ["decode_invalid_numbers(false)", [false], "decode('01')", "Expected value but found invalid number at character 1"],
  ["encode_empty_table_as_object(false)", [false], "encode({})", "[]"],
  ["encode_escape_forward_slash(false)", [false], "encode('/')", '"/"'],
  ["encode_skip_unsupported_value_types(true)", [true], "encode({ f = print, list = { print, 1 } })", '{"list":[1]}'],
  ["encode_indent('  ')", ["  "], "encode({ a = { 1, {} } })", '{\n  "a": [\n    1,\n    {}\n  ]\n}'],
  ["decode_array_with_array_mt(true)", [true], "encode(json.decode('[]'))", "[]"],
  ["decode_allow_comment(true)", [true], "decode('/* a */ 1 // b')", 1],
])("%s changes only its own instance", (option, reported, conversion, result) => {
  const evaluate = lua();
  const convert = (instance: string) => evaluate(`json = ${instance} return json.${conversion}`).at(-1);
  expect(evaluate(`mine = safe.new() return mine.${option}`)).toEqual(reported);
  expect(convert("mine")).toBe(result);
  expect(convert("safe")).not.toBe(result);
});

test.each([
  ["encode_number_precision(17)", "expected integer between 1 and 16"],
  ["encode_keep_buffer('maybe')", "invalid option 'maybe'"],
  ["encode_max_depth(1, 2)", "found too many arguments"],
])("%s is refused", (call, message) => expect(() => lua()(`cjson.${call}`)).toThrow(message));

test("any JSON survives decoding and encoding", () => {
  const evaluate = lua();
  evaluate("cjson.decode_array_with_array_mt(true)");
  const text = fc.string({ unit: "grapheme" });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        text,
        fc.boolean(),
        fc.constant(null),
        fc.integer().map((number) => number / 1000),
      ),
      fc.array(tie("value")),
      fc.dictionary(fc.oneof(fc.constantFrom("a", "ab", 'a"', "\\", "\0", ""), text), tie("value")),
    ),
  }));
  fc.assert(
    fc.property(value, (original) => {
      const json = JSON.stringify(original);
      const [again] = evaluate("cjson.encode(cjson.decode(...))", encodeUtf8(json));
      expect(JSON.parse(decodeUtf8(again))).toEqual(JSON.parse(json));
    }),
    { seed: 2, numRuns: 300 },
  );
});
