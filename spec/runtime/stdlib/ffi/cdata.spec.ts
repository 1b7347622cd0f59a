import { describe } from "vitest";
import { cases } from "./harness.js";

// The results are LuaJIT's, and hold with calls into C turned off too.

describe("64-bit integers", () => {
  cases(
    [
      [
        "have literals",
        `return 1LL, -1ULL, 0x7fffffffffffffffLL, 18446744073709551615llu, -2.5i, type(1LL), loadstring "return 1.5LL" == nil`,
        "1LL 18446744073709551615ULL 9223372036854775807LL 18446744073709551615ULL 0-2.5i cdata true",
      ],
      [
        "stay exact beyond 2^53, and wrap",
        `return 9007199254740992LL + 1, 3037000500LL * 3037000500, 0ULL - 1, -7LL / 2, -7LL % 2, 3LL ^ 40, 1LL / 0`,
        "9007199254740993LL -9223372036709301616LL 18446744073709551615ULL -3LL -1LL -6289078614652622815LL -9223372036854775808LL",
      ],
      [
        "compare with numbers, in compiled code too",
        `local equal = 0
       for i = 1, 2000 do if 1000LL == i or i + 0ULL == 5 or ffi.cast("void *", i - 7) == nil then equal = equal + 1 end end
       return equal, -1LL < 0, -1LL < 0ULL, 1LL == "1", 1LL ~= nil`,
        "3 true false false true",
      ],
      [
        "go to tonumber and format",
        `return tonumber(-5LL), tonumber(ffi.new "int *"), ("%d %u %x"):format(-9007199254740993LL, -1LL, 255ULL)`,
        "-5 nil -9007199254740993 18446744073709551615 ff",
      ],
      [
        "have the operations of bit",
        `return bit.lshift(1LL, 63), bit.rshift(-1LL, 60), bit.arshift(-16LL, 2), bit.rol(0x8000000000000001ULL, 1),
         bit.band(-1LL, 255, 0x1ffULL), bit.bswap(1LL), bit.tohex(-2LL), bit.tobit(0x100000005LL), bit.lshift(1, 4LL)`,
        "-9223372036854775808LL 15LL -4LL 3ULL 255ULL 72057594037927936LL fffffffffffffffe 5 16",
      ],
    ],
    { ffi: false },
  );
});

describe("conversions", () => {
  cases(
    [
      [
        "truncate and narrow numbers",
        `local s = ffi.new("struct { uint8_t u; int16_t i; float f; bool b; uint64_t w; }", 257.9, 40000, 0.1, 2, 2^63)
       return s.u, s.i, s.f, s.b, s.w`,
        "1 -25536 0.10000000149012 true 9223372036854775808ULL",
      ],
      [
        "take an enum's constants by name",
        `ffi.cdef "enum side { LEFT, RIGHT };"
       local side = ffi.new("enum side", "RIGHT")
       return side == "RIGHT", side == 1, side + 1, failure(function() ffi.new("enum side", "UP") end)`,
        "true true 2LL cannot convert 'string' to 'enum side'",
      ],
      [
        "need a cast between unlike pointers",
        `local ints = ffi.new("int[2]", 0x64636261)
       return ffi.string(ffi.cast("char *", ints), 4), failure(function() ffi.new("char *", ints) end),
         failure(function() ffi.new("char *", "text") end)`,
        "abcd cannot convert 'int [2]' to 'char *' cannot convert 'string' to 'char *'",
      ],
      [
        "initialize from lists, tables, strings and copies",
        `local t = ffi.typeof "struct { int a[3]; char s[4]; struct { int x, y; } p; }"
       local first = t { a = { 7 }, s = "hello", p = { y = 2 } }
       local copy = t(first)
       first.p = { 5, 6 }
       return copy.a[2], ffi.string(copy.s, 4), copy.p.y, first.p.x, ffi.new("int[3]", 1, 2)[2],
         failure(function() ffi.new("int[1]", 1, 2) end)`,
        "7 hell 2 5 0 too many initializers for 'int [1]'",
      ],
      [
        "keep the neighbours and the sign of a bit field",
        `local s = ffi.new "struct { int a:3; unsigned b:11; bool c:1; }"
       s.a, s.b, s.c = 7, 5000, true
       return s.a, s.b, s.c`,
        "-1 904 true",
      ],
      [
        "make a complex number of a number, but not of a bool",
        `return ffi.new("complex", 2LL), failure(function() ffi.new("complex", ffi.new("bool", 1)) end)`,
        "2+0i cannot convert 'bool' to 'complex'",
      ],
      [
        "refuse to change what is constant",
        `local s = ffi.new("struct { const int a; }", 1)
       return failure(function() s.a = 2 end), failure(function() ffi.new("const int[1]")[0] = 1 end)`,
        "attempt to write to constant location attempt to write to constant location",
      ],
    ],
    { ffi: false },
  );
});

describe("pointers", () => {
  cases(
    [
      [
        "move, subtract and compare",
        `local a = ffi.new("int[4]", 10, 20, 30, 40)
       local p = a + 3
       return p[0], p[-1LL], p - a, a < p, p - 3 == a, p == nil, ffi.new "int *" == nil`,
        "40 30 3 true true false true",
      ],
      [
        "survive being stored, and being made into numbers",
        `ffi.cdef "struct link { struct link *next; int value; };"
       local last = ffi.new("struct link", nil, 2)
       local first = ffi.new("struct link", last, 1)
       local number = tonumber(ffi.cast("uintptr_t", ffi.cast("void *", last)))
       return first.next.value, first.next.next == nil, ffi.cast("struct link *", number).value`,
        "2 true 2",
      ],
      [
        "hold any 64 bits",
        `return ffi.cast("void *", -1), ffi.cast("uint64_t", ffi.cast("char *", 0xdeadbeefdeadbeefULL) + 1), ffi.new "int *"`,
        "cdata<void *>: 0xffffffffffffffff 16045690984833335024ULL cdata<int *>: NULL",
      ],
      [
        "lead into strings",
        `local text = "a\\0\\255"
       local p = ffi.cast("const uint8_t *", text)
       return p[2], p[3], ffi.string(p), #ffi.string(p, 3), p == ffi.cast("const uint8_t *", text)`,
        "255 0 a 3 true",
      ],
      [
        "honour a large alignment",
        `local s = ffi.new "struct { char c __attribute__((aligned(256))); }"
       return ffi.cast("uintptr_t", ffi.cast("void *", s)) % 256`,
        "0ULL",
      ],
      [
        "copy and fill",
        `local b = ffi.new("char[8]", 46)
       ffi.copy(b, "ab") ffi.fill(b + 2, 2, 120) ffi.copy(b + 4, b, 3)
       return ffi.string(b, 8)`,
        "abxxabx.",
      ],
    ],
    { ffi: false },
  );
});

describe("metatypes", () => {
  cases(
    [
      [
        "add methods and operators, behind the fields",
        `local point
       point = ffi.metatype("struct { int x; }", {
         __index = { x = "hidden", double = function(p) return 2 * p.x end },
         __new = function(t, x) return ffi.new(t, x or 9) end,
         __add = function(a, b) return point(a.x + b) end,
         __eq = function(a, b) return b == "any" end,
         __len = function() return 3 end,
         __call = function(p, n) return p.x + n end,
         __tostring = function(p) return "point " .. p.x end,
       })
       local p = point()
       return p.x, p:double(), p + 1, p == "any", #p, p(4), failure(function() ffi.metatype(point, {}) end)`,
        "9 18 point 10 true 3 13 cannot change a protected metatable",
      ],
      [
        "let a metamethod yield",
        `local t = ffi.metatype("struct {}", { __index = function(_, key) return coroutine.yield(key) end })
       local step = coroutine.wrap(function() return t().asked end)
       return step(), step("answered")`,
        "asked answered",
      ],
      [
        "name what a type cannot do",
        `ffi.cdef "struct bare { int a; };"
       local s = ffi.new "struct bare"
       return failure(function() return s.b end), failure(function() return s + 1 end), failure(function() s() end)`,
        "'struct bare' has no member named 'b' attempt to perform arithmetic on 'struct bare' and 'number' 'struct bare' is not callable",
      ],
    ],
    { ffi: false },
  );
});

describe("string.buffer", () => {
  cases(
    [
      [
        "takes bytes through reserve and commit",
        `local b = require("string.buffer").new():put "<"
       local p, room = b:reserve(5)
       ffi.copy(p, "hello", 5)
       return room >= 5, b:commit(4):putcdata(ffi.cast("const char *", ">>"), 1):get(), (pcall(b.commit, b, 1e6))`,
        "true <hell> false",
      ],
      [
        "lets ref change it in place",
        `local b = require("string.buffer").new():put "abcd"
       local p, length = b:ref()
       p[1] = 88
       return length, b:skip(1):put("!"):tostring(), ffi.string(b, 2)`,
        "4 Xcd! Xc",
      ],
      [
        "serializes 64-bit integers and complex numbers",
        `local buffer = require "string.buffer"
       return buffer.encode(1LL):byte(), unpack(buffer.decode(buffer.encode { -1LL, -1ULL, 2i }))`,
        "16 -1LL 18446744073709551615ULL 0+2i",
      ],
    ],
    { ffi: false },
  );
});
