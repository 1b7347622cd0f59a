import { describe } from "vitest";
import { cases } from "./harness.js";

// The results are LuaJIT's.

describe("layout", () => {
  cases([
    [
      "pads fields to their alignment",
      `local t = ffi.typeof "struct { char a; double b; short c[3]; }"
       return ffi.sizeof(t), ffi.alignof(t), ffi.offsetof(t, "b"), ffi.offsetof(t, "c"), ffi.offsetof(t, "d")`,
      "24 8 8 16",
    ],
    [
      "packs by attribute and by pragma, which ends with its text",
      `ffi.cdef "#pragma pack(push, 2)\\n struct a { char c; int i; };\\n #pragma pack(pop)\\n struct b { char c; int i; };"
       ffi.cdef "struct __attribute__((packed)) c { char c; int i; }; struct d { char c __attribute__((aligned(32))); };"
       return ffi.sizeof "struct a", ffi.sizeof "struct b", ffi.sizeof "struct c", ffi.sizeof "struct d"`,
      "6 8 5 32",
    ],
    [
      "puts bit fields side by side until one does not fit",
      `local t = ffi.typeof "struct { unsigned a:3, b:20, c:10; bool d:1; }"
       return ffi.sizeof(t), results(ffi.offsetof(t, "b")), results(ffi.offsetof(t, "c"))`,
      "8 0 3 20 4 0 10",
    ],
    [
      "gives the fields of an unnamed member to the struct around it",
      `local t = ffi.typeof "struct { char a; union { int i; struct { short low, high; }; }; }"
       return ffi.sizeof(t), ffi.offsetof(t, "high")`,
      "8 6",
    ],
    [
      "sizes variable arrays and structs",
      `return ffi.sizeof("short[?]", 5), ffi.sizeof(ffi.new("struct { int n; char s[?]; }", 3)), ffi.sizeof("int[?]", -1)`,
      "10 7 nil",
    ],
    [
      "completes a struct for those that have named it already",
      `ffi.cdef "typedef const struct late late_t;"
       local before = ffi.sizeof "late_t"
       ffi.cdef "struct late { int a[3]; };"
       return before, ffi.sizeof "late_t"`,
      "nil 12",
    ],
    [
      "knows vectors, modes and complex numbers",
      `return ffi.sizeof "int __attribute__((vector_size(16)))", ffi.sizeof "int __attribute__((mode(HI)))",
         ffi.sizeof "complex float", ffi.alignof "long double"`,
      "16 2 8 16",
    ],
  ]);
});

describe("declarations", () => {
  cases([
    [
      "names types as C does",
      `return ffi.typeof "const char *(*[2])(int, ...)", ffi.typeof "uint8_t *const *", ffi.typeof "long[?]"`,
      "ctype<const char *(*[2])()> ctype<unsigned char *const *> ctype<int64_t [?]>",
    ],
    [
      "evaluates constant expressions",
      `ffi.cdef [[ enum { A = 1 << 4 | 3, B, MASK = ~0u >> 1, LETTER = 'a' }; static const short WRAPPED = 0xffff;
         static const int CHOSEN = B > 19 ? sizeof(int[B]) : 0; ]]
       return C.A, C.B, C.MASK, C.LETTER, C.WRAPPED, C.CHOSEN`,
      "19 20 2147483647 97 -1 80",
    ],
    [
      "keeps a struct's constants with it",
      `local t = ffi.typeof "struct { static const int SIZE = 7; enum { INNER = 2 }; int x; }"
       return t.SIZE, t().INNER, C.INNER, failure(function() return C.SIZE end)`,
      "7 2 2 missing declaration for symbol 'SIZE'",
    ],
    [
      "puts types, names and numbers in place of $",
      `local t = ffi.typeof("struct { $ $[$]; }", ffi.typeof "short", "items", 3)
       return ffi.sizeof(t), ffi.sizeof(t().items), failure(function() ffi.typeof("$ *") end)`,
      "6 6 wrong number of type parameters",
    ],
    [
      "passes over comments, line marks and the bodies of inline functions",
      `ffi.cdef '/* a */ // b\\n# 1 "x.h"\\n static inline int f(void) { if (1) { return 2.5f; } } typedef short after;'
       return ffi.sizeof "after"`,
      "2",
    ],
    [
      "keeps the first declaration of a name, but refuses a second body",
      `ffi.cdef "typedef int twice; typedef char twice; struct once { int a; };"
       return ffi.sizeof "twice", failure(function() ffi.cdef "struct once { int a; };" end)`,
      "4 attempt to redefine 'once'",
    ],
    [
      "declares nothing of a text with a mistake",
      `return failure(function() ffi.cdef "typedef int kept;\\n int broken(unknown x);" end), (pcall(ffi.typeof, "kept"))`,
      "declaration specifier expected near 'unknown' at line 2 false",
    ],
    [
      "says what is wrong",
      `return failure(function() ffi.new "struct nowhere" end), failure(function() ffi.new "void" end),
         failure(function() ffi.cdef "int a int b;" end)`,
      "undeclared or implicit tag 'nowhere' bad argument #1 to 'new' (size of C type is unknown or too large) ';' expected near 'int'",
    ],
    [
      "tells types apart",
      `local pair = ffi.typeof "struct { int a; }"
       return ffi.istype(pair, ffi.typeof("$ *", pair)()), ffi.istype("struct { int a; }", pair()),
         ffi.istype("const int *", ffi.new "int *"), ffi.istype("int", 1), ffi.typeof "int32_t" == ffi.typeof "int"`,
      "true false true false true",
    ],
  ]);
});
