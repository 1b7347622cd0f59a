import fc from "fast-check";
import { expect, it } from "vitest";
import { ConfigError, ConfigReader } from "../../../../server/config/syntax/index.js";

const RUNS = { seed: 20_260_101, numRuns: 500 };

const parse = (text: string) => new ConfigReader("/").readText(text, "test.conf");
const joined = (part: fc.Arbitrary<string>) => fc.string({ unit: part, maxLength: 40, size: "max" });
const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
const punctuation = fc.constantFrom(..."{};\"'\\#$ \t\r\n)[]=-a", "--", "[[", "]]", " a_by_lua_block {", "a {", "a;");
const anyText = joined(fc.oneof({ arbitrary: punctuation, weight: 5 }, byte));

it("gives any input a tree, or an error on one of its lines", () => {
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(anyText, (text) => {
      try {
        parse(text);
        outcomes.add("tree");
      } catch (error) {
        outcomes.add("error");
        expect(error).toBeInstanceOf(ConfigError);
        expect(error.position.line).toBeGreaterThanOrEqual(1);
        expect(error.position.line).toBeLessThanOrEqual(text.split("\n").length);
      }
    }),
    { ...RUNS, numRuns: 3000 },
  );
  expect(outcomes.size).toBe(2);
});

const quoted = (text: string, quote: string) => quote + text.replace(/[\\"']/g, "\\$&").replaceAll("\n", "\\n") + quote;

const { lua } = fc.letrec<{ lua: string; piece: string }>((tie) => ({
  lua: fc.array(tie("piece"), { maxLength: 4 }).map((pieces) => pieces.join(" ")),
  piece: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom("x", "#t", "a[b[1]]", ";", "\n", "1 - -1"),
    fc.tuple(anyText, fc.constantFrom('"', "'")).map(([text, quote]) => quoted(text, quote)),
    fc.tuple(fc.constantFrom("", "--"), anyText).map(([dashes, text]) => `${dashes}[=====[${text}]=====]`),
    anyText.map((text) => `-- ${text.replace(/[\r\n]/g, "")}\n`),
    tie("lua").map((inner) => `{${inner}}`),
  ),
}));

const args = fc.array(anyText, { maxLength: 3 });
const { directives } = fc.letrec((tie) => ({
  directives: fc.array(tie("directive"), { maxLength: 3 }),
  directive: fc.oneof(
    { maxDepth: 3 },
    fc.record({ name: fc.constant("plain"), args }),
    fc.record({ name: fc.constant("x_by_lua_block"), args, lua }),
    fc.record({ name: fc.constant("block"), args, children: tie("directives") }),
  ),
}));

function print(tree, gap: string): string {
  const printOne = ({ name, args, lua, children }) => {
    const head = [name, ...args.map((arg, at) => quoted(arg, at % 2 ? "'" : '"'))].join(gap);
    if (lua !== undefined) return `${head}${gap}{${lua}}`;
    return children ? `${head}{${print(children, gap)}}` : `${head};`;
  };
  return tree.map(printOne).join(gap);
}

it("reads back any tree that was written out", () => {
  const gap = fc.constantFrom(" ", "\t", "\n", "\r\n", " # } ; \" ' {\n");
  fc.assert(
    fc.property(directives, gap, (tree, gap) => {
      expect(parse(print(tree, gap))).toMatchObject(tree);
    }),
    RUNS,
  );
});
