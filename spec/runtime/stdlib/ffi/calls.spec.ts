import { describe } from "vitest";
import { cases } from "./harness.js";

// The results are LuaJIT's.

describe("calls", () => {
  cases([
    [
      "pass numbers, strings and pointers",
      `ffi.cdef "size_t strlen(const char *); double ldexp(double, int); long long strtoll(const char *, char **, int);"
       local rest = ffi.new "char *[1]"
       return C.strlen "a\\255c", C.ldexp(1.5, 4), C.strtoll("-9007199254740993 left", rest, 10), ffi.string(rest[0])`,
      "3ULL 24 -9007199254740993LL  left",
    ],
    [
      "pass more arguments through ...",
      `ffi.cdef "int snprintf(char *, size_t, const char *, ...);"
       local out = ffi.new "char[64]"
       C.snprintf(out, 64, "%s %.1f %d %llu %c", "text", 2, ffi.new("int", -3), -1ULL, ffi.new("char", 65))
       return ffi.string(out)`,
      "text 2.0 -3 18446744073709551615 A",
    ],
    [
      "pass and return structs",
      `ffi.cdef [[ typedef struct { int quot, rem; } div_t; div_t div(int, int);
         typedef struct { long quot, rem; } ldiv_t; ldiv_t ldiv(long, long);
         struct in_addr { uint32_t bits; }; char *inet_ntoa(struct in_addr); complex conj(complex); ]]
       return C.div(7, 2).rem, C.ldiv(-9, 2).quot, ffi.string(C.inet_ntoa { 0x0100007f }), C.conj(ffi.new("complex", 1, 2))`,
      "1 -4LL 127.0.0.1 1-2i",
    ],
    [
      "reach memory that C has allocated",
      `ffi.cdef "void *calloc(size_t, size_t); void free(void *); struct cell { struct cell *self; int n:4; char s[3]; };"
       local cell = ffi.cast("struct cell *", C.calloc(1, 16))
       cell.self, cell.n, cell.s = cell, -2, "ab"
       local seen = results(cell.self.n, ffi.string(cell.self.s))
       C.free(cell)
       return seen`,
      "-2 ab",
    ],
    [
      "read and write variables, also under another name",
      `ffi.cdef [[ int optind; int absolute(int) asm("abs"); ]]
       local before = C.optind
       C.optind = 5
       local during = C.optind
       C.optind = before
       return during, C.absolute(-4), ffi.cast("int (*)(int)", C.absolute)(-6)`,
      "5 4 6",
    ],
    [
      "keep errno",
      `ffi.cdef "int close(int); long strtol(const char *, char **, int);"
       C.close(-1)
       local failed = ffi.errno()
       ffi.errno(0)
       C.strtol("1", nil, 10)
       return failed, ffi.errno()`,
      "9 0",
    ],
    [
      "load libraries",
      `ffi.cdef "double cbrt(double); unsigned long crc32(unsigned long, const char *, unsigned);"
       return ffi.load("libm.so.6").cbrt(27), ffi.load("libz.so.1").crc32(0, "abc", 3), failure(function() ffi.load "absent" end)`,
      "3 891568578ULL libabsent.so: cannot open shared object file: No such file or directory",
    ],
    [
      "check their arguments",
      `ffi.cdef "int abs(int); int no_such_function(void);"
       return failure(function() C.abs() end), failure(function() C.abs "x" end), failure(function() return C.undeclared end),
         failure(function() return C.no_such_function end):match "undefined symbol.*"`,
      "wrong number of arguments for function call bad argument #1 to 'abs' (cannot convert 'string' to 'int') missing declaration for symbol 'undeclared' undefined symbol: no_such_function",
    ],
  ]);
});

describe("callbacks", () => {
  cases([
    [
      "let C call Lua",
      `ffi.cdef "void qsort(void *, size_t, size_t, int (*)(const int *, const int *));"
       local list = ffi.new("int[4]", 3, 1, 4, 2)
       C.qsort(list, 4, 4, function(a, b) return b[0] - a[0] end)
       return list[0], list[1], list[2], list[3]`,
      "4 3 2 1",
    ],
    [
      "can be changed and freed",
      `local f = ffi.cast("int64_t (*)(int64_t, float)", function(a, b) return a + b end)
       local first = f(2 ^ 60, 1)
       f:set(function() return 7 end)
       local second = f(0, 0)
       f:free()
       return first, second, (pcall(f, 0, 0)), failure(function() f:free() end)`,
      "1152921504606846977LL 7LL false bad callback",
    ],
    [
      "raise their errors in the caller",
      `local f = ffi.cast("int (*)(int)", function(n) if n > 0 then error "from inside" end return n end)
       return failure(function() f(1) end), f(-1)`,
      "from inside -1",
    ],
  ]);
});
