import { describe, expect, it } from "vitest";
import { LuaError } from "../../../runtime/vm/index.js";
import { chunks, expressions, world } from "./harness.js";

describe("bytes", () => {
  expressions([
    ['("hello"):sub(2, -2), ("hello"):sub(-3.9), ("hello"):sub(0), #("hello"):sub(4, 2)', "ell llo hello 0"],
    ['#("hello"):sub(1, 2 ^ 31)', "0"],
    ['("abc"):byte(-1), select("#", ("abc"):byte(0)), ("abc"):byte(-9, 2)', "99 0 97 98"],
    ["string.char(104, 105), #string.char()", "hi 0"],
    ["string.char(256)", "error: test:1: bad argument #1 to 'char' (invalid value)"],
    ['("a\\233\\255\\181"):upper():byte(1, -1)', "65 233 255 181"],
    ['("A\\201"):lower():byte(1, -1)', "97 201"],
    [
      '("ab"):rep(2.9), ("ab"):rep(3, "-"), #("ab"):rep(-1), string.reverse(123), string.len(1.5)',
      "abab ab-ab-ab 0 321 3",
    ],
    ['("x"):rep(2 ^ 30, "yy")', "error: not enough memory"],
  ]);
});

describe("patterns", () => {
  expressions([
    ['("key = value"):match("^(%w+)%s*=%s*(.-)$")', "key value"],
    ['("a.b"):find(".", 1, true), ("a.b"):find("b", -1), ("ab"):find("()b()")', "2 3 2 2 2 3"],
    ['("ab"):find("", 3), ("ab"):find("", 4)', "3 nil"],
    ['("f(a(b))c"):match("%b()"), ("the cat"):match("%f[%w]c%a+"), ("abab"):match("(ab)%1")', "(a(b)) cat ab"],
    [
      '("aaab"):match("a*ab"), ("aab"):match("a?a?ab"), ("a-]"):match("[]%-]+"), ("a\\0"):find("%z")',
      "aaab aab -] 2 2",
    ],
    ['("ab1"):match("%w*%d?$"), ("aa"):match("^(a*)b?a$")', "ab1 a"],
    [`(" a b  "):match("^%s*(.-)%s*$"), ("a1;b;"):match("^%a-;"), ("a/b/c"):match("(.*)/(.-)c")`, "a b nil a/b "],
    ['("a b"):gsub("%s*", "-")', "-a--b- 4"],
    ['("abc"):gsub("%w", "<%0%1%%>", 2)', "<aa%><bb%>c 2"],
    ['("abc"):gsub(".", { a = 1, b = false })', "1bc 3"],
    ['("abc"):gsub(".", setmetatable({}, { __index = function(_, c) return c:upper() end }))', "ABC 3"],
    ['("a=1,b=2"):gsub("(%w)=(%w)", function(k, v) return (v .. k):gsub("%d", "%0%0") end)', "11a,22b 2"],
    ['("aaa"):gsub("^a", "b")', "baa 1"],
    ['#("ab"):rep(9000):gsub("a", "xyz")', "36000"],
    ['("a"):gsub("a", "%2")', "error: test:1: invalid capture index"],
    ['("a"):gsub("a", { a = {} })', "error: test:1: invalid replacement value (a table)"],
    ['("a"):find("(a")', "error: test:1: unfinished capture"],
    ['("a"):find("a%")', "error: test:1: malformed pattern (ends with '%')"],
    ['("b"):find("a["), ("a"):find("a)")', "nil nil"],
    ['("a"):find("a[")', "error: test:1: malformed pattern (missing ']')"],
  ]);
  chunks([['local all = "" for a in ("^a^b"):gmatch("^(.)") do all = all .. a end return all', "ab"]]);

  it.each(['("a"):rep(40):find(("a*"):rep(30) .. "b")', '(" "):rep(1e6):find("%s*x")'])(
    "can be stopped: %s",
    (code) => {
      const { vm, run } = world();
      vm.watchdog = () => {
        throw new LuaError("stopped");
      };
      expect(run(`return ${code}`)).toBe("error: stopped");
    },
  );
});

describe("format", () => {
  expressions([
    ['("%d|%5d|%-5d|%05d|%+.3d|% i"):format(3.7, -1, 1, -42, 5, "6")', "3|   -1|1    |-0042|+005| 6"],
    ['("%d %u"):format(2 ^ 62, -1)', "4611686018427387904 18446744073709551615"],
    ['("%x %#X %#o %x"):format(2 ^ 32 - 1, 255, 8, 1e30)', "ffffffff 0XFF 010 8000000000000000"],
    ['("%.2f %.0f %.2f %#.0f %08.2f"):format(0.125, 2.5, 1.005, 1, -1.5)', "0.13 3 1.00 1. -0001.50"],
    [
      '("%.1f %.2f %.2f %.0f %.3f %.8f %.2f"):format(0.25, 9.995, 9.9951, 0.49999999999999994, 0.0004, 1e-8, 1e10 + 0.015)',
      "0.3 9.99 10.00 0 0.000 0.00000001 10000000000.01",
    ],
    ['("%g %g %g %.3g %.3g %g"):format(0.0001, 999999.5, 1200, 99.96, 999.6, 0.5)', "0.0001 1e+06 1200 100 1e+03 0.5"],
    ['("%.0f %.20f"):format(1e23, 0.1)', "99999999999999991611392 0.10000000000000000555"],
    [
      '("%e %.0E %g %g %g %#.3g"):format(1234.5, 5e-300, 1e5, 1e6, 0.00001, 1)',
      "1.234500e+03 5E-300 100000 1e+06 1e-05 1.00",
    ],
    ['("%a %.1A %a"):format(1, 0.1, 5e-324)', "0x1p+0 0X1.AP-4 0x1p-1074"],
    ['("%f %+g %05f|%+ G"):format(-1 / 0, 1 / 0, 0 / 0, 0 / 0)', "-inf +inf   nan| NAN"],
    ['("%5s|%-5s|%.2s|%s|%c|%%"):format("a", 1.5, "abc", nil, 65)', "    a|1.5  |ab|nil|A|%"],
    [String.raw`("%q"):format("\"\\\n\r\0001\0a")`, '"\\"\\\\\\\n\\13\\0001\\0a"'],
    ['("%p"):format(_G) == tostring(_G):sub(8), ("%p"):format(1)', "true NULL"],
    ['string.format("%ld", 1)', "error: test:1: invalid option '%l' to 'format'"],
    ['string.format("%s %s", 1)', "error: test:1: bad argument #3 to 'format' (value expected)"],
    ['("%d"):format({})', "error: test:1: bad argument #1 to 'format' (number expected, got table)"],
  ]);
});

describe("string.buffer", () => {
  const withBuffer = (code: string) => `local buffer = require "string.buffer" ${code}`;
  chunks([
    [
      withBuffer('local b = buffer.new():put("a", 1):putf("%03d", 7):skip(1) return #b, b .. "!", b:get(1, nil)'),
      "4 1007! 1 007",
    ],
    [withBuffer("return buffer.encode({ true, a = false }):byte(1, -1)"), "13 2 1 2 33 97 1"],
    [withBuffer('return buffer.encode(("x"):rep(300)):byte(1, 2)'), "224 108"],
    [
      withBuffer(
        'local t = buffer.decode(buffer.encode({ 1.5, nil, { ("x"):rep(9000) }, [0] = 4 })) return t[0], t[1], #t[3][1]',
      ),
      "4 1.5 9000",
    ],
    [
      withBuffer(`local class = {}
        local b = buffer.new({ dict = { "key" }, metatable = { class } }):encode(setmetatable({ key = true }, class))
        return #b, getmetatable(b:decode()) == class, #b`),
      "7 true 0",
    ],
    [withBuffer('buffer.decode("\\7\\0")'), "error: test:1: unexpected end of buffer"],
    [withBuffer("local t = {} t[1] = t buffer.encode(t)"), "error: test:1: too deep to serialize"],
  ]);
});
