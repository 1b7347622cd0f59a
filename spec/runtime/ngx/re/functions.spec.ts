import { describe, expect, test } from "vitest";
import { luaEvaluator } from "../../../support/evaluate.js";
import { luaSite } from "../../../support/locations.js";

const lua = (options = {}) => luaEvaluator('re = ngx.re split = require("ngx.re").split', options);
const nil = undefined;
const UNCLOSED = 'pcre_compile() failed: missing ) in "("';

test.each([
  ["re.match('ab', '(x)?(?<last>b)(y)?', 'jo')", [{ 0: "b", 1: false, 2: "b", 3: false, last: "b" }]],
  ["re.match('ab', '(?<n>a)(?<n>x)?(?<n>b)', 'D').n", [["a", "b"]]],
  ["re.match(1234, '5')", [nil]],
  ["local ctx = { pos = 2 } return re.match('a1a2', '\\\\Ga\\\\d|^.|2', '', ctx)[0], ctx.pos", ["2", 5]],
  [
    "local res = { kept = 1 } return re.match('a', '(a)', nil, nil, res) == res, res",
    [true, { 0: "a", 1: "a", kept: 1 }],
  ],
  ["re.match('a', '(')", [nil, UNCLOSED]],
  ["re.match('a', 'a', '', { pos = 3 })", [nil, "pcre_exec() failed: -24"]],
  ["re.match('\\255', '.', 'u')", [nil, "pcre_exec() failed: -10"]],
  ["re.match('é', '.', 'u', { pos = 2 })", [nil, "pcre_exec() failed: -11"]],
  [
    "local function dot(s) return re.match(s:rep(300), '.', 'u') end return dot('é')[0], dot('a')[0], dot('\\255'), dot('é')[0]",
    ["\xc3\xa9", "a", nil, "\xc3\xa9"],
  ],
  ["re.find('éab', 'a.', 'u')", [3, 4]],
  ["re.find('abc', '(x)?b(c)', '', nil, 2)", [3, 3]],
  ["re.find('abc', '(x)?b(c)', '', nil, 1)", [nil, nil]],
  ["re.find('abc', 'b', '', nil, 1)", [nil, nil, "nth out of bound"]],
  ["re.find('a', '(')", [nil, nil, UNCLOSED]],
  ["local all = {} for m in re.gmatch('a12', '\\\\d*') do all[#all + 1] = m[0] end return all", [["", "12", ""]]],
  ["local next_match = re.gmatch('a', 'a') return next_match()[0], next_match(), next_match()", ["a", nil, nil]],
  ["re.sub('a1a2', '(x)?a(\\\\d)', '[$0|$1|${2}0|$9|$$]')", ["[a1||10||$]a2", 1]],
  ["re.gsub('ab', '', '-')", ["-a-b-", 3]],
  ["re.gsub('a\\nb', '^', '>', 'm')", [">a\n>b", 2]],
  ["re.gsub('ab', 'x', '')", ["ab", 0]],
  ["re.gsub('ab', '.', function(m) return m[0] == 'a' and re.gsub('xx', 'x', '$$1') or nil end)", ["$1$1nil", 2]],
  ["#re.gsub(('a'):rep(5000), 'a', 'bc')", [10_000]],
  ["split('a,b,,c,,', ',')", [["a", "b", "", "c"]]],
  ["split('a,b;c', '([,;])', nil, nil, 2)", [["a", ",", "b;c"]]],
  ["split('a;b', '(,)|(;)')", [["a", "a;b", "b"]]],
  ["type(re.gmatch('a', 'a'))", ["table"]],
  ["split('abc', '')", [["a", "b", "c"]]],
  ["split('a,b,c', ',', nil, { pos = 3 }, 0, { 1, 2, 3 })", [["b", "c"]]],
  ["split('', ',')", [[]]],
  ["split('a', '(')", [nil, UNCLOSED]],
])("%s", (code, results) => expect(lua().evaluate(code)).toEqual(results));

test("an unknown flag is an error", () => {
  expect(() => lua().evaluate("re.match('', '', 'ig')")).toThrow('unknown flag "g" (flags "ig")');
});

test.each([
  ["$", 'lua script: invalid capturing variable name found in "$"'],
  ["${1", 'the closing bracket in "1" variable is missing'],
  ["$name", 'attempt to use named capturing variable "name" (named captures not supported yet)'],
])("the template %s is refused, with the reason in the log", (template, reason) => {
  const { evaluate, log } = lua();
  expect(evaluate("re.sub('a', 'a', ...)", template)).toEqual([nil, nil, "failed to compile the replacement template"]);
  expect(log).toEqual([`[error] ${reason}`]);
});

test("a replacement function may wait", () => {
  const { output, elapsed } = luaSite().run(`
    ngx.print(ngx.re.gsub("1 0 2", "\\\\d", function(m) if m[0] ~= "0" then ngx.sleep(m[0] + 0) end return m[0] * 2 end))`);
  expect([output, elapsed]).toEqual(["2 0 43", 3000]);
});

test.each([0, 2])("a cache of %i patterns changes no result", (regexCacheMaxEntries) => {
  const code = "local n = 0 for i = 1, 20 do n = n + re.find('01234', tostring(i % 5)) end return n";
  expect(lua({ limits: { regexCacheMaxEntries } }).evaluate(code)).toEqual([60]);
});

describe("runaway searches", () => {
  test.each([
    ["nested loops", "ngx.re.match(('a'):rep(50) .. 'b', '^(a+)+$', 'jo')"],
    ["overlapping branches", "ngx.re.find(('a'):rep(90), '(?:a|aa)*b')"],
    ["many optional parts", "ngx.re.match(('a'):rep(60), ('a?'):rep(60) .. ('a'):rep(60))"],
    ["a plain pattern on a long subject", "ngx.re.gsub((' '):rep(1e6), '. *[xy]', '')"],
    ["a reference back", "ngx.re.find(('a'):rep(1e5), [[(a+)a*\\1[xy] ]])"],
    ["a missing byte, for ever", "local s = (' '):rep(1e7) while true do ngx.re.find(s, ' *x') end"],
    ["a loop in a lookahead", "ngx.re.gsub(('a'):rep(1e6), '(?=a*)', '')"],
    ["the longest match", "ngx.re.match(('a'):rep(50) .. 'b', '(a*)*', 'd')"],
    ["short searches, for ever", "local s = (' '):rep(2000) while true do ngx.re.find(s, ' *[xy]') end"],
  ])("the CPU limit stops %s", (_name, code) => {
    const { run, log } = luaSite({}, { limits: { maxCpu: 20 } });
    expect(run(`\npcall(function() ${code} end)`).verdict).toMatchObject({ kind: "status", status: 500 });
    expect(log[0]).toMatch(/max-cpu exceeded[^]*test:2:/);
    expect(run("ngx.print(ngx.re.match('ab', '(a++)b')[1])").output).toBe("a");
  });

  test("the match limit stops one with an error", () => {
    const { evaluate } = lua({ limits: { regexMatchLimit: 100, maxCpu: 60_000 } });
    expect(evaluate("re.match(('a'):rep(200), '^.*b')")).toEqual([nil, "pcre_exec() failed: -8"]);
    expect(evaluate("re.match(('a'):rep(20), '^.*b')")).toEqual([nil]);
  });
});

test("two matches have the same keys, and each changes alone", () => {
  const source = `
    local one, other = ngx.re.match("ab", "a(?<x>b)"), ngx.re.match("ab", "a(?<x>b)")
    one[3], one.y = "far", "new"
    one[2] = "near"
    local function keys(match)
      local list = {}
      for key in pairs(match) do list[#list + 1] = key end
      return table.concat(list, " ")
    end
    return keys(one), #one, keys(other), #other, require("cjson").encode(other)`;
  expect(luaEvaluator().evaluate(source)).toEqual(["0 1 2 3 x y", 3, "0 1 x", 1, '{"0":"ab","1":"b","x":"b"}']);
});
