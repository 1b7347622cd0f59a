import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { decodeQuery, encodeQuery } from "../../../../runtime/codec/query.js";
import { LuaTable } from "../../../../runtime/vm/index.js";
import { luaEvaluator } from "../../../support/evaluate.js";
import { runLua } from "../../../support/lua.js";

const lua = () => luaEvaluator('base64 = require "ngx.base64" hex = require("resty.string").to_hex').evaluate;

test.each([
  ["ngx.now(), ngx.time(), ngx.utctime()", [1709251198.25, 1709251198, "2024-02-29 23:59:58"]],
  [
    "ngx.http_time(1709251198.9), ngx.http_time(-1)",
    ["Thu, 29 Feb 2024 23:59:58 GMT", "Thu, 01 Jan 1970 00:00:00 GMT"],
  ],
  [
    "ngx.cookie_time(1709251198), ngx.cookie_time(2^31)",
    ["Thu, 29-Feb-24 23:59:58 GMT", "Tue, 19-Jan-2038 03:14:08 GMT"],
  ],
  ["ngx.parse_http_time('Thu, 29 Feb 2024 23:59:58 GMT')", [1709251198]],
  ["ngx.parse_http_time('Thursday, 29-Feb-24 23:59:58 GMT')", [1709251198]],
  ["ngx.parse_http_time('Fri Mar  1 00:00:00 2024')", [1709251200]],
  ["ngx.parse_http_time('Wed, 29 Feb 2023 00:00:00 GMT'), ngx.parse_http_time('')", [undefined, undefined]],
  [
    "ngx.escape_uri('a b/é~*&'), ngx.escape_uri('a b/?&', 0), ngx.escape_uri(nil)",
    ["a%20b%2F%C3%A9~*%26", "a%20b/%3F&", ""],
  ],
  ["ngx.unescape_uri('a+%2B%ff%2%zz%')", ["a +\xff%2%zz%"]],
  ["ngx.encode_args({ ['a b'] = { 1.5, true, false, '&' }, no = false })", ["a%20b=1.5&a%20b&a%20b=%26"]],
  ["ngx.decode_args('a=1&a&a=&=x&&b=c=d+e')", [{ a: ["1", true, ""], b: "c=d e" }]],
  ["ngx.decode_args('a&b&c', 2)", [{ a: true, b: true }, "truncated"]],
  ["#ngx.decode_args(('a&'):rep(150)).a, #ngx.decode_args(('a&'):rep(150), 0).a", [100, 150]],
  [String.raw`ngx.quote_sql_str("it's\0\n\26\\\"%")`, [String.raw`'it\'s\0\n\Z\\\"%'`]],
  ["ngx.encode_base64('\\255\\254'), ngx.encode_base64('a', true), ngx.encode_base64(nil)", ["//4=", "YQ", ""]],
  ["ngx.decode_base64('//4'), ngx.decode_base64('YQ==more')", ["\xff\xfe", "a"]],
  ["ngx.decode_base64('Y'), ngx.decode_base64('YQ\\n'), ngx.decode_base64('__4')", [undefined, undefined, undefined]],
  ["base64.encode_base64url('\\255\\254'), base64.decode_base64url('__4')", ["__4", "\xff\xfe"]],
  ["base64.decode_base64url('//4')", [undefined, "invalid input"]],
  ["base64.encode_base64url(1)", [undefined, "must provide a string"]],
  ["ngx.md5(nil), hex(ngx.md5_bin('\\255'))", ["d41d8cd98f00b204e9800998ecf8427e", "00594fd4f42ba43fc1ca0427a0576295"]],
  ["hex(ngx.sha1_bin('abc'))", ["a9993e364706816aba3e25717850c26c9cd0d89d"]],
  ["hex(ngx.hmac_sha1('Jefe', 'what do ya want for nothing?'))", ["effcdf6ae5eb2fa2d27416d5f184df9c259a7c79"]],
  ["ngx.crc32_short(123456789), ngx.crc32_long('123456789')", [0xcbf43926, 0xcbf43926]],
])("%s", (code, results) => expect(lua()(code)).toEqual(results));

test.each([
  ["ngx.http_time('1')", "number argument only"],
  ["ngx.parse_http_time(1)", "string argument only"],
  ["ngx.escape_uri('', 7)", '"type" 7 out of range'],
  ["ngx.encode_args({ 1 })", 'attempt to use a non-string key in the "args" option table'],
  ["ngx.encode_args({ a = { {} } })", "attempt to use table as query arg value"],
  ["ngx.encode_base64('', 1)", "bad no_padding: boolean expected, got number"],
  ["ngx.hmac_sha1('key')", "expecting 2 arguments, but got 1"],
])("%s is refused", (code, message) => expect(() => lua()(code)).toThrow(message));

test("local times follow the time zone", () => {
  vi.stubEnv("TZ", "Asia/Kolkata");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(lua()("ngx.today(), ngx.localtime()")).toEqual(["2024-03-01", "2024-03-01 05:29:58"]);
});

test("time stands still until Lua yields or asks", async () => {
  const output = await runLua(`
    local function spin() local start = os.clock() repeat until os.clock() - start > 0.02 end
    local first = ngx.now()
    spin()
    ngx.print(ngx.now() == first)
    ngx.update_time()
    local second = ngx.now()
    ngx.sleep(0.005)
    ngx.print(second > first, ngx.now() > second)`);
  expect(output).toBe("truetruetrue");
});

test("any bytes survive a query string", () => {
  const bytes = fc.uint8Array({ minLength: 1 }).map((array) => Buffer.from(array).toString("latin1"));
  fc.assert(
    fc.property(bytes, bytes, (key, value) => {
      const table = new LuaTable();
      table.set(key, value);
      expect((decodeQuery(encodeQuery(table)) as LuaTable).get(key)).toBe(value);
    }),
    { seed: 3 },
  );
});
