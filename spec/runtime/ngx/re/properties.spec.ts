import fc from "fast-check";
import { expect, test } from "vitest";
import { parseFlags } from "../../../../runtime/regex/flags.js";
import { Landmark } from "../../../../runtime/regex/landmark.js";
import { Matcher } from "../../../../runtime/regex/matcher.js";
import { Regex, RegexError } from "../../../../runtime/regex/regex.js";
import { parsePattern } from "../../../../runtime/regex/syntax/parser.js";
import { translate } from "../../../../runtime/regex/translate.js";
import { WindowedSearch } from "../../../../runtime/regex/windows.js";
import { attemptBound } from "../../../../runtime/regex/work-bound.js";
import { encodeUtf8 } from "../../../../runtime/vm/index.js";
import { luaEvaluator } from "../../../support/evaluate.js";

const workBound = (root, length, anchored) => (anchored ? 1 : length + 1) * attemptBound(root, length) + length;

const words = (list: string) => fc.constantFrom(...list.split(" "));
const joined = (part: fc.Arbitrary<string>, maxLength: number, separator = "") =>
  fc.array(part, { minLength: 1, maxLength }).map((parts) => parts.join(separator));
const concatenated = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((texts) => texts.join(""));

const quantifier = words("    * + ? *? +? {2} {1,3}");
const leaf = fc.oneof(
  { weight: 5, arbitrary: concatenated(words(String.raw`a b A . \w \s \W [ab] [^a] \xe9`), quantifier) },
  words(String.raw`^ $ \b \B \Z (?<=a) (?<!b) (?<!a$)`),
);
const pattern = (depth: number): fc.Arbitrary<string> => {
  const group = () => concatenated(words("( ( (?: (?= (?!"), pattern(depth - 1), fc.constant(")"), quantifier);
  return joined(joined(depth === 0 ? leaf : fc.oneof(leaf, leaf, group()), 3), 2, "|");
};
const referring = fc
  .tuple(pattern(0), words("  ? +"), pattern(1), words(String.raw`\1 \1 \1? (?!\1) (?:\1a)+`), leaf)
  .map(([group, times, between, reference, last]) => `(${group})${times}(?:${between})${reference}${last}`);
const parsed = fc
  .tuple(fc.oneof({ arbitrary: pattern(2), weight: 3 }, { arbitrary: referring, weight: 1 }), words(" i m s"))
  .map(([source, flags]) => ({ source, flags, tree: parsePattern(source, parseFlags(flags)) }))
  .filter(({ tree }) => translate(tree) !== undefined);
const subject = fc.string({ unit: fc.constantFrom(..."aabA \n\xe9\xc9\xa0"), maxLength: 8 });

test("a translated pattern finds what the matcher finds", () => {
  fc.assert(
    fc.property(parsed, fc.array(subject, { minLength: 5 }), ({ tree }, subjects) => {
      const translated = new RegExp(translate(tree)!, "d");
      const matcher = new Matcher(tree, false, false);
      for (const text of subjects) {
        const found = matcher.search(text, 0, { matchLimit: Infinity, onWork() {} });
        const offsets = translated.exec(text)?.indices?.flatMap((span) => span ?? [-1, -1]);
        expect(offsets).toEqual(found ? [...matcher.registers.subarray(0, 2 * tree.groupBodies.length)] : undefined);
      }
    }),
    { seed: 5, numRuns: 1000 },
  );
});

test("a search by windows finds what the matcher finds, or hands over before any match", () => {
  const limits = { matchLimit: Infinity, onWork() {} };
  const long = fc.array(fc.tuple(subject, fc.nat(6)), { maxLength: 8 });
  const texts = long.map((parts) => parts.map(([text, count]) => text + text.slice(-1).repeat(count)).join(""));
  const sizes = fc.integer({ min: 9, max: 14 });
  const outcomes = { found: 0, moved: 0 };
  const property = fc.property(
    parsed,
    texts,
    fc.nat(3),
    sizes,
    fc.boolean(),
    ({ tree }, text, start, size, anchored) => {
      fc.pre(start <= text.length && workBound(tree.root, text.length, false) < 1e7);
      const matcher = new Matcher(tree, anchored, false);
      const matchFrom = (from: number) => {
        if (!matcher.search(text, from, limits)) return undefined;
        const { registers } = matcher;
        const groups = tree.groupBodies.map((_, group) => [...registers.subarray(2 * group, 2 * group + 2)]);
        return [registers[0], ...groups.map(([first, end]) => (end < 0 ? undefined : text.slice(first, end)))];
      };
      const found = WindowedSearch.of(tree, anchored, size)?.search(text, start, limits) ?? start;
      if (found !== start) outcomes[typeof found === "number" ? "moved" : "found"]++;
      expect(typeof found === "number" ? matchFrom(found) : [found.index, ...found]).toEqual(matchFrom(start));
    },
  );
  fc.assert(property, { seed: 8, numRuns: 1500 });
  expect(Math.min(outcomes.found, outcomes.moved)).toBeGreaterThan(20);
});

test("no match begins before the start that a landmark gives", () => {
  const rare = words(String.raw`a b b+ \xe9 (b) (?>b) (a)\1b \Kb a*+b`);
  const marked = concatenated(
    fc.constant("(?:"),
    pattern(1),
    fc.constant(")"),
    rare,
    pattern(0).map((end) => `(?:${end})`),
  );
  const outcomes = { none: 0, moved: 0 };
  const property = fc.property(marked, joined(subject, 4), fc.nat(2), (source, text, start) => {
    const tree = parsePattern(source, parseFlags(""));
    const earliest = Landmark.of(tree.root)!.earliestStart(text, start);
    if (earliest !== start) outcomes[earliest < 0 ? "none" : "moved"]++;
    const matcher = new Matcher(tree, true, false);
    for (let from = start; from < (earliest < 0 ? text.length + 1 : earliest); from++) {
      expect(matcher.search(text, from, { matchLimit: Infinity, onWork() {} })).toBe(false);
    }
  });
  fc.assert(property, { seed: 9, numRuns: 2000 });
  expect(Math.min(outcomes.none, outcomes.moved)).toBeGreaterThan(100);
});

test("a long subject gives what the matcher finds", () => {
  const limits = { matchLimit: Infinity, onWork() {} };
  const filler = fc
    .tuple(words("a - A \n"), fc.integer({ min: 100, max: 300 }))
    .map(([unit, count]) => unit.repeat(count));
  const property = fc.property(
    parsed,
    concatenated(filler, subject, filler, subject),
    ({ source, flags, tree }, text) => {
      fc.pre(workBound(tree.root, text.length, false) < 1e8);
      const matcher = new Matcher(tree, false, false);
      const groupsOf = (offsets) => offsets && [...offsets.subarray(0, 2 * tree.groupBodies.length)];
      const expected = groupsOf(matcher.search(text, 1, limits) ? matcher.registers : undefined);
      expect(groupsOf(new Regex(source, flags).locate(text, 1, limits))).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 10, numRuns: 300 });
});

test("a search of UTF-8 finds what the matcher finds", () => {
  const text = fc.string({ unit: fc.constantFrom(..."aabA \né你"), maxLength: 12 }).map(encodeUtf8);
  const ascii = joined(concatenated(words(String.raw`a b \w \s \Ba \bb (?<!a)b (?<=b)a (?!a)\w`), quantifier), 3);
  const property = fc.property(fc.oneof(ascii, pattern(1)), text, (source, text) => {
    const matcher = new Matcher(parsePattern(source, parseFlags("u")), false, false);
    const found = matcher.search(text, 0, { matchLimit: Infinity, onWork() {} });
    const match = new Regex(source, "u").captures(text);
    expect(match && [match.index, match.index + match[0].length]).toEqual(
      found ? [...matcher.registers.subarray(0, 2)] : undefined,
    );
  });
  fc.assert(property, { seed: 12, numRuns: 500 });
});

test("replacing dense matches in one go gives what a function gives", () => {
  const { evaluate } = luaEvaluator();
  const literal = (text: string) => `"${[...text].map((byte) => `\\${byte.charCodeAt(0)}`).join("")}"`;
  const property = fc.property(
    pattern(0),
    words(" i m a"),
    subject,
    words(" x $$-"),
    (source, flags, unit, template) => {
      const [whole, count, ...byFunction] = evaluate(`
      local text, source = (${literal(unit)} .. "ab "):rep(350), ${literal(source)}
      local whole, count = ngx.re.gsub(text, source, "${template}", "${flags}")
      return whole, count, ngx.re.gsub(text, source, function() return "${template.replace("$$", "$")}" end, "${flags}")`);
      expect([whole, count]).toEqual(byFunction);
    },
  );
  fc.assert(property, { seed: 11, numRuns: 150 });
});

test("no search takes more steps than its bound allows", () => {
  const repetitive = fc.tuple(joined(words("a a b A \n"), 2), subject).map(([unit, end]) => unit.repeat(100) + end);
  fc.assert(
    fc.property(parsed, repetitive, ({ source, flags }, text) => {
      // A byte that never comes makes the search try everything.
      const tree = parsePattern(`(?:${source})#`, parseFlags(flags));
      const bound = workBound(tree.root, text.length, false);
      fc.pre(bound < 5e6);
      let steps = 0;
      // The matcher spends several instructions on one pass of a loop.
      const onWork = (work: number) => expect((steps += work)).toBeLessThan(4 * bound);
      expect(new Matcher(tree, false, false).search(text, 0, { matchLimit: Infinity, onWork })).toBe(false);
    }),
    { seed: 6, numRuns: 500 },
  );
});

test.each([
  String.raw`^/api/v(\d+)/(\w+)/(\d+)$`,
  String.raw`^[\w.+-]+@[a-z0-9-]+\.(?:com|org)$`,
  String.raw`(\d{1,3})\.(\d{1,3})`,
  String.raw`\s+`,
])("the work of /%s/ grows in line with the subject", (source) => {
  const { root } = parsePattern(source, parseFlags(""));
  expect(workBound(root, 100_000, source.startsWith("^"))).toBeLessThan(200 * 100_000);
});

test("a leading run that has failed is not tried again from inside", () => {
  const matcher = new Matcher(parsePattern(String.raw`(\w+)@`, parseFlags("")), false, false);
  let steps = 0;
  expect(matcher.search("a".repeat(20_000), 0, { matchLimit: Infinity, onWork: (work) => (steps += work) })).toBe(
    false,
  );
  expect(steps).toBeLessThan(100_000);
});

test("any text is a pattern or a named mistake", () => {
  const token = words(String.raw`a ( ) [ ] \ ? * + { } 1 , - ^ | (? < > = ! : P Q E x g k p & R (?( (a) (?<n>`);
  fc.assert(
    fc.property(joined(token, 8), words(" x J iu d"), (source, flags) => {
      try {
        new Regex(source, flags).captures("aa1-");
      } catch (error) {
        expect(error).toBeInstanceOf(RegexError);
      }
    }),
    { seed: 7, numRuns: 3000 },
  );
});
