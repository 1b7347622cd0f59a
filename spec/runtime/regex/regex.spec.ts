import { expect, test } from "vitest";
import { Regex } from "../../../runtime/regex/regex.js";
import { decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";

const { raw } = String;
const unset = undefined;

// Each row is a pattern, flags, a subject, and the whole match with its groups as PCRE finds them.
test.each([
  ["a$", "", "a\n", ["a"]],
  [raw`a\z`, "", "a\n", null],
  ["^.", "m", "\r\n", ["\r"]],
  ["\n^", "m", "a\n", null],
  ["a.b", "s", "a\nb", ["a\nb"]],
  [raw`\s`, "", "à", null],
  ["É", "i", "é", null],
  ["É", "iu", "é", ["é"]],
  ["^.$", "", "é", null],
  ["^(.)(.{2})", "u", "é你😀", ["é你😀", "é", "你😀"]],
  ["(.+).(?<=好)", "u", "你好é", ["你好", "你"]],
  [raw`\w+`, "u", "éa", ["a"]],
  [raw`(*UCP)\w+\b`, "u", "éa!", ["éa"]],
  [raw`\p{Han}+\P{L}\x{263a}`, "u", "a你好1☺", ["你好1☺"]],
  ["b", "a", "ab", null],
  ["a b # comment\n +", "x", "abb", ["abb"]],
  ["a(?i)b|c", "", "C", ["C"]],
  ["(?i:a)b", "", "AB", null],
  ["(?U)a+(b+?)", "", "abb", ["abb", "bb"]],
  ["[[:^digit:][:space:]]+", "", "1a b2", ["a b"]],
  [raw`[]\w-.]+`, "", "]a-.", ["]a-."]],
  ["[[:<:]]b", "", "ab bc", ["b"]],
  [raw`\Qa.+\E+\101\cA{,1}`, "", "a.++A\x01{,1}", ["a.++A\x01{,1}"]],
  [raw`a\R\hb`, "", "a\r\n\tb", ["a\r\n\tb"]],
  [raw`(a+)b\1c`, "", "aabac", ["abac", "a"]],
  ["a{1,2}+b", "", "aaab", ["aab"]],
  ["(a++)@", "", "aa-aaa@", ["aaa@", "aaa"]],
  ["a++a", "", "aaa", null],
  ["(?>a|ab)c", "", "abc", null],
  ["(?:(a)|(b))+", "", "ab", ["ab", "a", "b"]],
  ["(a*)*", "", "aab", ["aa", ""]],
  ["(|a)+", "", "a", ["", ""]],
  ["(?:a|b){2,3}?c", "", "ababc", ["babc"]],
  ["(a)|(b)", "", "b", ["b", unset, "b"]],
  ["(?!(a)b)a", "", "a", ["a", unset]],
  [raw`(a)?\1b`, "", "b", null],
  [raw`(a)?\1\u0062[^]`, "J", "b\n", ["b\n", unset]],
  [raw`(?<x>é)\k<x>\g{-1}(?P=x)`, "iu", "éÉéÉ", ["éÉéÉ", "é"]],
  ["(?|(a)|(b))(c)", "", "bc", ["bc", "b", "c"]],
  ["^(<)?a(?(1)>|!)", "", "a!", ["a!", unset]],
  ["((?=a)a)?..", "", "aba", ["aba", "a"]],
  ["(?=(a+))a", "", "aa", ["a", "aa"]],
  [raw`(?:(a)|b)\1`, "", "bb", null],
  [raw`(a)*b\1`, "", "b", null],
  ["(?(?=a)ab|c)", "", "ac", ["c"]],
  [raw`\((?:[^()]|(?R))*\)`, "", "((a)(b)", ["(a)"]],
  [raw`(?(DEFINE)(?<n>\d+))(?&n),(?1)`, "", "1,23", ["1,23", unset]],
  [raw`a\Kb`, "", "ab", ["b"]],
  ["(?<=a|bc)d", "", "bcd", ["d"]],
  ["a(*FAIL)|b", "", "ab", ["b"]],
  ["(a)|ab|abc", "d", "abcd", ["abc"]],
])("/%s/%s on %j", (pattern, flags, subject, expected) => {
  const match = new Regex(encodeUtf8(pattern), flags).captures(encodeUtf8(subject));
  expect(match ? [...match].map((text) => text && decodeUtf8(text)) : null).toEqual(expected);
});

test.each([
  ["(a", 'missing ) in "(a"'],
  ["a)b", 'unmatched parentheses in "a)b" at ")b"'],
  ["[a", 'missing terminating ] for character class in "[a"'],
  ["[z-a]", 'range out of order in character class in "[z-a]" at "a]"'],
  ["a**", 'nothing to repeat in "a**" at "*"'],
  ["a{2,1}", "numbers out of order in {} quantifier"],
  ["a\\", "\\ at end of pattern"],
  [raw`(a)\2`, "reference to non-existent subpattern"],
  ["(?<=a+)", "lookbehind assertion is not fixed length"],
  ["(?<n>a)(?<n>b)", "two named subpatterns have the same name"],
  ["[[:vowel:]]", "unknown POSIX class name"],
  [raw`\p{Vowel}`, raw`unknown property name after \P or \p`],
  [raw`\x{100}`, raw`character value in \x{} or \o{} is too large`],
  ["(".repeat(10_000), "parentheses are too deeply nested"],
  [raw`\X`, raw`\X (extended grapheme cluster) is not supported`],
  ["a(*SKIP)b", "(*SKIP) is not supported"],
  ["(*CRLF)a", "(*CRLF) is not supported"],
  ["(?C1)", "(?C) (callout) is not supported"],
])("mistake %# is named", (pattern, message) => {
  expect(() => new Regex(pattern)).toThrow(`pcre_compile() failed: ${message}`);
});

test("large patterns and long subjects", () => {
  const words = Array.from({ length: 5000 }, (_, index) => `word${index}`);
  expect(new Regex(`\\b(?:${words.join("|")})\\b`, "i").captures("a WORD4999")?.[0]).toBe("WORD4999");
  expect(new Regex("(a)?".repeat(1500) + "b").captures("b")?.length).toBe(1501);
  expect(new Regex("ab".repeat(3500)).captures("ab".repeat(3500))?.index).toBe(0);
  expect(new Regex(raw`"((?:[^"\\]|\\.)*)"`).captures(`"${"ab\\n".repeat(100_000)}"`)?.[1]?.length).toBe(400_000);
});

test("outside Lua, endless backtracking and endless recursion end in PCRE's errors", () => {
  expect(() => new Regex("^a*a*a*a*b").captures("a".repeat(5000))).toThrow("pcre_exec() failed: -8");
  expect(() => new Regex("a(?R)?").captures("a".repeat(5000))).toThrow("pcre_exec() failed: -21");
});

test.each(["^x", "x"])("%s and too many passes of a group end in PCRE's error", (start) => {
  const regex = new Regex(`${start}((((((((a))))))))*b`);
  expect(() => regex.captures(`x${"a".repeat(1_500_000)}b`)).toThrow("pcre_exec() failed: -21");
});

// The messages and places are those of PCRE 8.39 under nginx.
test.each([
  ["(?(", "assertion expected after (?( or (?(?C)", ""],
  ["(?<a>x)(?(a|b)", "malformed number or name after (?(", "|b)"],
  ["(x)(?(1a)a|b)", "malformed number or name after (?(", "a)a|b)"],
  ["(?(0)a|b)", "invalid condition (?(0)", "a|b)"],
  ["(?(<0>)a|b)", "group name must start with a non-digit", "0>)a|b)"],
  ["(?(R&b)a|b)", "reference to non-existent subpattern", "a|b)"],
  ["\\g", "a numbered reference must not be zero", "g"],
  ["\\g{}", "a numbered reference must not be zero", "}"],
  ["\\g'a", "syntax error in subpattern name (missing terminator)", ""],
  ["\\g<+>", "digit expected after (?+", ">"],
  ["\\g9)", "unmatched parentheses", ")"],
  ["\\k'", "subpattern name expected", ""],
  ["\\k<b>", "reference to non-existent subpattern", ">"],
  ["a?(?R)", "recursive call could loop indefinitely", ")"],
  ["(x(b|(?2)))", "recursive call could loop indefinitely", ")))"],
  ["(a?)((?1)(?2))", "recursive call could loop indefinitely", "))"],
])("%s is refused in PCRE's words", (source, problem, rest) => {
  const message = `pcre_compile() failed: ${problem} in "${source}"${rest && ` at "${rest}"`}`;
  expect(() => new Regex(source)).toThrow(expect.objectContaining({ message }));
});

test("a recursion that comes round without moving ends the search", () => {
  expect(() => new Regex("((?2))((?1))").captures("a")).toThrow("pcre_exec() failed: -26");
  expect(new Regex("(?(R)a|(?R))").captures("a")[0]).toBe("a");
});
