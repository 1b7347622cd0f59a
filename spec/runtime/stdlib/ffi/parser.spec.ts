import fc from "fast-check";
import { expect, it } from "vitest";
import { Parser, Scope } from "../../../../runtime/stdlib/ffi/parser/index.js";
import { describe as spell } from "../../../../runtime/stdlib/ffi/types/describe.js";
import { LuaError } from "../../../../runtime/vm/index.js";

const RUNS = { seed: 20, numRuns: 3000 };

const WORDS =
  `struct union enum typedef static const volatile unsigned long int char void double complex bool size_t a b
  sizeof __alignof__ __attribute__(( aligned packed mode vector_size V4SI asm #pragma pack push ( ( ) ) )) [ ] { } ; ; , * *
  & : ? = ... . -> + - / % << ~ ! $ 0 1 8 33 0x7fffffff 1.5 'c' "s" " /* // \\`.split(/\s+/);

const VALID = [
  "typedef struct a { const int b : 3, c [ 2 ] ; union { char * d ; } ; } __attribute__ ( ( packed ) ) e ;",
  "enum f { g = 1 << 2 , h } ; static const int i = g ? sizeof ( int [ h ] ) : - 1 ; int ( * j ( char , ... ) ) [ 2 ] ;",
  "struct { short n ; int __attribute__ ( ( vector_size ( 8 ) ) ) v [ ? ] ; } * const",
];

const soup = fc.array(fc.constantFrom(...WORDS, "\n"), { maxLength: 25 }).map((words) => words.join(" "));
const edit = fc.tuple(fc.nat(40), fc.nat(2), fc.constantFrom(...WORDS));
const damaged = fc.tuple(fc.constantFrom(...VALID), fc.array(edit, { maxLength: 2 })).map(([text, edits]) => {
  const words = text.split(" ");
  for (const [position, removed, word] of edits) words.splice(position, removed, word);
  return words.join(" ");
});
const bytes = fc.uint8Array({ maxLength: 40 }).map((list) => Buffer.from(list).toString("latin1"));

it("gives a result or a Lua error for any text, and an error declares nothing", () => {
  let accepted = 0;
  const check = (text: string) => {
    for (const method of ["declare", "typeOf"] as const) {
      const scope = new Scope();
      const before = scope.names.size;
      try {
        const type = new Parser(scope)[method](text);
        if (type) expect(Number.isInteger(type.size) && type.size >= -1 && type.alignment >= 1).toBe(true);
        accepted++;
      } catch (error) {
        expect(error).toBeInstanceOf(LuaError);
        expect([scope.names.size, scope.tags.size]).toEqual([before, 0]);
      }
    }
  };
  fc.assert(fc.property(fc.oneof(soup, damaged, bytes), check), RUNS);
  expect(accepted).toBeGreaterThan(RUNS.numRuns / 10);
});

it("reads back the name that it gives a type", () => {
  const base = fc.constantFrom("int", "const unsigned char", "volatile double", "uint64_t", "bool");
  const steps = fc.array(fc.constantFrom("$ *", "$ *const", "$ [2]", "$ (*)()"), { maxLength: 6 });
  const check = (name: string, patterns: string[]) => {
    const parser = new Parser(new Scope());
    let type = parser.typeOf(name);
    for (const pattern of patterns) {
      if (!pattern.endsWith("()") || type.length === 0) type = parser.typeOf(pattern, [type]);
    }
    const again = parser.typeOf(spell(type));
    expect([spell(again), again.size, again.kind]).toEqual([spell(type), type.size, type.kind]);
  };
  fc.assert(fc.property(base, steps, check), { ...RUNS, numRuns: 500 });
});

it.each([
  ["parentheses", (depth: number) => `int ${"(".repeat(depth)}*${")".repeat(depth)}`],
  ["structs", (depth: number) => `${"struct { ".repeat(depth)}int${" a; }".repeat(depth)}`],
  ["expressions", (depth: number) => `int [${"- -".repeat(depth / 2)}1]`],
])("nests %s 100 deep at most", (_name, text) => {
  expect(new Parser(new Scope()).typeOf(text(98)).size).toBeGreaterThan(0);
  expect(() => new Parser(new Scope()).typeOf(text(102))).toThrow(
    expect.objectContaining({ value: "chunk has too many syntax levels" }),
  );
});
