import { describe, expect, it } from "vitest";
import { cases, runFfi } from "./harness.js";

const OUTSIDE = "access outside a C object of 8 bytes";

describe("what would corrupt LuaJIT's memory is an error", () => {
  cases(
    [
      [
        "an index past the end",
        'return failure(function() ffi.new("int[2]")[2] = 1 end)',
        `${OUTSIDE} (4 at offset 8)`,
      ],
      [
        "an index before the start, through a pointer that was stored",
        `local cell = ffi.new("int *[1]", ffi.new "int[2]") return failure(function() return cell[0][-1] end)`,
        `${OUTSIDE} (4 at offset -4)`,
      ],
      [
        "copy, fill and string",
        `local b = ffi.new "char[8]"
         return failure(function() ffi.copy(b, "123456789") end), failure(function() ffi.fill(b + 1, 8) end),
           failure(function() ffi.string(b, 10) end)`,
        `${OUTSIDE} (9 at offset 0) ${OUTSIDE} (8 at offset 1) ${OUTSIDE} (10 at offset 0)`,
      ],
      [
        "a read past a string, and a write into one",
        `local p = ffi.cast("char *", "abc") return failure(function() return p[4] end), failure(function() p[0] = 1 end)`,
        "access outside a string of 3 bytes (1 at offset 4) attempt to write into a Lua string",
      ],
      [
        "a NULL pointer",
        `return failure(function() return ffi.new("struct { int a, b; } *").b end), failure(function() ffi.string(nil) end)`,
        "attempt to access memory through a NULL pointer attempt to access memory through a NULL pointer",
      ],
    ],
    { ffi: false },
  );

  cases([
    [
      "but not the zero behind a string that just fits",
      'local b = ffi.new "char[2]" ffi.copy(b, "ab") return ffi.string(b)',
      "ab",
    ],
    [
      "an index past the end, through a pointer that C gave back",
      `ffi.cdef "char *strchr(const char *, int);"
       return failure(function() return C.strchr(ffi.new("char[8]", "abc"), 99)[6] end)`,
      `${OUTSIDE} (1 at offset 8)`,
    ],
    [
      "a NULL function",
      `return failure(function() ffi.new "int (*)()"() end)`,
      "attempt to call a NULL function pointer",
    ],
  ]);
});

const CHURN = `for i = 1, 3000 do ffi.cast("const char *", ("x"):rep(3000) .. i) end collectgarbage() collectgarbage "count"
  for i = 1, 3000 do ffi.new("char[?]", 3000, 121) end`;

describe("the copy of a string lives as long as what was given it", () => {
  cases([
    [
      "a struct, of ours or of C's",
      `ffi.cdef "void *malloc(size_t); void free(void *); char *strdup(const char *); typedef struct { const char *s; } box;"
       local ours, theirs = ffi.new "box", ffi.gc(ffi.cast("box *", C.malloc(8)), C.free)
       ours.s, theirs.s = ("a"):rep(3000), ("b"):rep(3000)
       ${CHURN}
       return ffi.string(ours.s) == ("a"):rep(3000), ffi.string(theirs.s) == ("b"):rep(3000)`,
      "true true",
    ],
    [
      "a pointer, however long the string",
      `local p = ffi.cast("const char *", ("a"):rep(2 ^ 21) .. "z")
       for i = 1, 6 do ffi.cast("const char *", ("b"):rep(2 ^ 21) .. i) end collectgarbage() collectgarbage "count"
       return ffi.string(p + 2 ^ 21 - 1)`,
      "az",
    ],
    [
      "the result of a call",
      `ffi.cdef "void *BIO_new_mem_buf(const void *, int); int BIO_read(void *, void *, int); int BIO_free(void *);"
       local bio, out = ffi.gc(C.BIO_new_mem_buf(("a"):rep(3000), 3000), C.BIO_free), ffi.new "char[3000]"
       ${CHURN}
       return C.BIO_read(bio, out, 3000), ffi.string(out, 3000) == ("a"):rep(3000)`,
      "3000 true",
    ],
  ]);
});

describe("finalizers", () => {
  cases([
    [
      "run once for the dead, with the value, unless they were removed",
      `local seen = {}
       local function note(cell) seen[#seen + 1] = cell[0] end
       local kept = ffi.gc(ffi.new("int[1]", 1), note)
       ;(function()
         ffi.gc(ffi.new("int[1]", 2), note)
         ffi.gc(ffi.gc(ffi.new("int[1]", 3), note), nil)
         ffi.metatype("struct { int a[1]; }", { __gc = function(s) note(s.a) end }) { { 4 } }
       end)()
       collectgarbage() collectgarbage()
       table.sort(seen)
       return kept[0], table.concat(seen, ",")`,
      "1 2,4",
    ],
    [
      "keep C's memory bounded in a loop that never waits",
      `ffi.cdef "void *malloc(size_t); void free(void *);"
       local held, most = 0, 0
       local function free(p) held = held - 1 C.free(p) end
       for _ = 1, 1000 do
         ffi.fill(ffi.gc(C.malloc(2 ^ 20), free), 2 ^ 12)
         held = held + 1
         most = math.max(most, held)
       end
       return most < 400 or most`,
      "true",
    ],
  ]);

  it("run when the world closes, and report their errors", () => {
    let errors = "";
    runFfi(`kept = ffi.gc(ffi.new "int[1]", function() error("too late", 0) end)`, {
      stderr: (text) => (errors += text),
    });
    expect(errors).toBe("ERROR in finalizer: too late\n");
  });
});
