import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { luaEvaluator } from "../../support/evaluate.js";
import { runLua } from "../../support/lua.js";

const PRELUDE = `for name, value in pairs(require "lpeg") do if name ~= "type" then _G[name] = value end end require "re"`;
const evaluate = (source: string, ...args) => luaEvaluator(PRELUDE).evaluate(source, ...args);

describe("lpeg", () => {
  test.each([
    [`P"ab":match "abc", P"ab":match "ac", P(2):match "a", P(-2):match "a"`, [3, undefined, undefined, 1]],
    [`match((S"xy" + R("09", "ac"))^1, "x5bd")`, [4]],
    [`version()`, ["1.1.0"]],
    [`match(P"a"^-2, "aaa"), match(P"a"^2, "a"), match(1 - P"a", "b")`, [3, undefined, 2]],
    [`match(#P"a" * 1 * B"a" * -P"c", "ab"), match(B(1), "a")`, [2, undefined]],
    [`match(Cp(), "abc", -1), match(Cp(), "abc", 9), match(Cp(), "abc", -9)`, [3, 4, 1]],
    [`match(utfR(0x80, 0x10ffff)^0, "é€😀a"), match(utfR(0, 0x7ff), "\\192\\128")`, [10, undefined]],
    [`match(C(C(1) * C(1)) * Cc(nil, 2) * Carg(1), "ab", 1, "x")`, ["ab", "a", "b", undefined, 2, "x"]],
    [`match(Ct(Cg(C(1), "k") * Cg(1, "l")), "ab"), match(Ct(C(1)^0), "ab")`, [{ k: "a", l: "b" }, ["a", "b"]]],
    [`match(Cs((P"a" / "<%0%%>" + P"b" / { b = 1 } + P"c" / {} + 1)^0), "abcd")`, ["<a%>1cd"]],
    [`match(C(C(1) * C(1)) / "%3%2%1", "ab"), match(C(1) * C(1) / 2 * (C(1) / 0), "abc")`, ["baab", "b"]],
    [`match(Cf(C(1)^1, function(a, b) return b .. a end), "abc")`, ["cba"]],
    [`match(Cc(0) * (R"09" % function(sum, digit) return sum + digit end)^0, "123")`, [6]],
    [`match(Ct"" * (C(1) * "=" * C(1) % rawset)^0, "a=1b=2")`, [{ a: "1", b: "2" }]],
    [`match(Cg(1, "x") * (Ct(Cg(1, "x")) / 0) * Cb "x", "ab")`, ["a"]],
    [`match(Cmt(C(1), function(_, at, n) return at + n, "v" end) * Cp(), "2abc")`, ["v", 4]],
    [`match(Cmt(C(1), function() end) + Cc "other", "a")`, ["other"]],
    [`match(function(text, at) return match(P"a"^0, text, at) end, "aab")`, [3]],
    [`match({ "S", S = "(" * V"S"^0 * ")" }, "(()())x")`, [7]],
    [`lpeg.type(P(1)), lpeg.type "a", match(locale().punct^0, "!~a")`, ["pattern", undefined, 3]],
  ])("%s", (source, expected) => expect(evaluate(source)).toEqual(expected));

  test.each([
    [`P { V(1) * "a" }`, "rule '1' may be left recursive"],
    [`P { V "gone" }`, "rule 'gone' undefined in given grammar"],
    [`P { V(2)^0, P"" }`, "empty loop in rule '1'"],
    [`P { P(1), other = "text" }`, "rule 'other' is not a pattern"],
    [`P {}`, "grammar has no initial rule"],
    [`V"a":match ""`, "rule 'a' used outside a grammar"],
    [`(P"a"^-1)^0`, "loop body may accept empty string"],
    [`B(P"a"^1)`, "pattern may not have fixed length"],
    [`B(256)`, "pattern too long to look behind"],
    [`P(1) * nil`, "lpeg-pattern expected, got nil"],
    [`Cb"x":match ""`, "back reference 'x' not found"],
    [`Cs(Cc {}):match ""`, "invalid replacement value (a table)"],
    [`match(function() return 9 end, "")`, "invalid position returned by match-time capture"],
    [`local p = C(1) for _ = 1, 201 do p = Ct(p) end p:match "a"`, "subcapture nesting too deep"],
    [`match(P"ab"^(2^21), "")`, "pattern code too large"],
  ])("%s fails", (source, message) => expect(() => evaluate(source)).toThrow(message));

  test("only pending choices and calls fill the stack, whose limit can be raised", () => {
    const nested = `return match({ "(" * V(1)^-1 * ")" }, ("("):rep(500) .. (")"):rep(500))`;
    expect(() => evaluate(nested)).toThrow("backtrack stack overflow (current limit is 400)");
    expect(evaluate(`setmaxstack(501) ${nested}`)).toEqual([1001]);
    expect(evaluate(`match({ "end" + 1 * V(1) }, ("e"):rep(1e5) .. "nd")`)).toEqual([100003]);
  });

  test("a choice may have more alternatives than JavaScript's stack has frames", () => {
    const source = `local p = P(false) for n = 1, 30000 do p = p + P(n .. ";") end return p:match "29999;"`;
    expect(evaluate(source)).toEqual([7]);
  });

  test("matching spends fuel", async () => {
    const source = `${PRELUDE} match({ "a" * V(1) * "b" + "a" * V(1) * "c" + "" }, ("a"):rep(60))`;
    await expect(runLua(source, { limits: { maxCpu: 50 } })).rejects.toThrow("max-cpu exceeded");
  });

  test("the compiler's shortcuts change no match", () => {
    // Each pattern is its Lua, and a function from a position to the match's end, or -1.
    const text = fc.stringMatching(/^[abc]{0,2}$/);
    const { pattern } = fc.letrec((tie) => ({
      pattern: fc.oneof(
        { maxDepth: 5, depthSize: "medium" },
        text.map((t) => [`P"${t}"`, (s, at) => (s.startsWith(t, at) ? at + t.length : -1)]),
        text.map((t) => [`S"${t}"`, (s, at) => (at < s.length && t.includes(s[at]) ? at + 1 : -1)]),
        fc.tuple(fc.nat(6), tie("pattern"), tie("pattern")).map(([kind, [a, one], [b, other]]) => {
          const both = (s, at) => (one(s, at) < 0 ? -1 : other(s, one(s, at)));
          const more = (s, at) => (one(s, at) < 0 || one(s, at) >= s.length ? at : more(s, one(s, at) + 1));
          return [
            [`(${a} * ${b})`, both],
            [`P { ${a} * V(2), ${b} }`, both],
            [`(${a} + ${b})`, (s, at) => (one(s, at) < 0 ? other(s, at) : one(s, at))],
            [`(${a} - ${b})`, (s, at) => (other(s, at) < 0 ? one(s, at) : -1)],
            [`(#${a})`, (s, at) => (one(s, at) < 0 ? -1 : at)],
            [`((${a})^-1)`, (s, at) => Math.max(one(s, at), at)],
            [`((${a} * 1)^0)`, more],
          ][kind];
        }),
      ),
    }));
    const lua = luaEvaluator(PRELUDE);
    const property = fc.property(pattern, fc.stringMatching(/^[abc]{0,6}$/), ([source, model], subject) => {
      expect(lua.evaluate(`match(${source}, ...) or 0`, subject)).toEqual([model(subject, 0) + 1]);
    });
    fc.assert(property, { seed: 13, numRuns: 1500 });
  });
});

describe("re", () => {
  test.each([
    [`re.find("port 8080;", "[0-9]+")`, [6, 9]],
    [`re.gsub("a-b]c", "[]-]", "_"), re.gsub("a1", "{%d}", "<%1>")`, ["a_b_c", "a<1>"]],
    [`re.match("k = v", "{| {:key: %a :} ' '* '=' %s* {:value: [^;] :} |} !.")`, [{ key: "k", value: "v" }]],
    [`re.match("(a(b))", "group <- '(' ([^()] / group)* ')' -- balanced")`, [7]],
    [`re.match("abab", "{:x: .^2 :} =x {}"), re.match("aaa", "{~ ('a' -> 'b')^-2 &. ~}")`, [5, "bb"]],
    [`re.compile("%n -> up (. >> join)*", { n = P(1), up = string.upper, join = string.rep }):match "a3"`, ["AAA"]],
  ])("%s", (source, expected) => expect(evaluate(source)).toEqual(expected));

  test.each([
    ["'a' )", "pattern error near ')'"],
    ["[a", "pattern error near '[a'"],
    ["word", "rule 'word' used outside a grammar"],
    ["a <- 'x' a <- 'y'", "'a' already defined as a rule"],
    ["%gone", "name 'gone' undefined"],
    [". -> gone", "undefined name: gone"],
  ])("%s is refused", (source, message) => expect(() => evaluate("re.compile(...)", source)).toThrow(message));
});
