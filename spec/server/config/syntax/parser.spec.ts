import { describe, expect, it } from "vitest";
import { ConfigReader } from "../../../../server/config/syntax/index.js";

const parse = (text: string) => new ConfigReader("/").readText(text, "test.conf");

describe("words", () => {
  it.each([
    ["a b\tc\r\n d;", ["b", "c", "d"]],
    [`a "b c" 'd;{}#' "";`, ["b c", "d;{}#", ""]],
    [String.raw`a "\"\'\\\t\r\n" \"x;`, [`"'\\\t\r\n`, '"x']],
    [String.raw`a ^/\d+\.html$ b\ c b\;c;`, [String.raw`^/\d+\.html$`, String.raw`b\ c`, String.raw`b\;c`]],
    ["a ${x}y z${w};", ["${x}y", "z${w}"]],
    [`a b#c d}e f"g;`, ["b#c", "d}e", 'f"g']],
    ["a b # c; {\n d;", ["b", "d"]],
    [`a ($x = "y");`, ["($x", "=", "y", ")"]],
    ['a "two\nlines";', ["two\nlines"]],
    ["a caf\xe9 \xa0\x85 # \xd6\xd0\n;", ["caf\xe9", "\xa0\x85"]],
  ])("reads %j", (text, args) => {
    expect(parse(text)).toMatchObject([{ name: "a", args }]);
  });

  it("allows an empty name, as in a map", () => {
    expect(parse("map $a $b { '' close; }")[0].children).toMatchObject([{ name: "", args: ["close"] }]);
  });
});

describe("positions", () => {
  it.each(["\n", "\r\n"])("counts lines that end in %j", (newline) => {
    const lines = ["# one", "http {", "  a 'x", "y'", "  z;", "  b_by_lua_block", "{", "}", "  c;}"];
    expect(parse(`\xef\xbb\xbf${lines.join(newline)}`)).toMatchObject([
      {
        name: "http",
        file: "test.conf",
        line: 2,
        children: [
          { name: "a", line: 3, endLine: 5 },
          { name: "b_by_lua_block", line: 6, endLine: 7 },
          { name: "c", line: 9 },
        ],
      },
    ]);
  });
});

describe("Lua blocks", () => {
  it.each([
    "",
    " local t = { a = {} }; return #t ",
    String.raw` say("}", '}', "\"}", '\\') `,
    " say([[}]], [==[ ]] } ]==]) ",
    " -- it's } here\n",
    " --[[ }\n} ]] --[=[ ]] } ]=] ",
    " x = a[b[1]] ",
    ' s = "a\\\n}" ',
    ' s = "a\\\r\n}" ',
    ' s = "a\\z\n\n  }" ',
    ' s = "never closed\n',
    ' s = "--" t = "[[" ',
  ])("keeps %j whole", (lua) => {
    expect(parse(`content_by_lua_block {${lua}} next;`)).toMatchObject([{ lua }, { name: "next" }]);
  });

  it("takes arguments before the block", () => {
    expect(parse("set_by_lua_block $a { return 1 }")).toMatchObject([{ args: ["$a"], lua: " return 1 " }]);
  });

  it("reads megabytes of awkward Lua", () => {
    const lua = `"${'\\"'.repeat(500_000)}\n'${"x".repeat(5_000_000)}'`;
    expect(parse(`init_by_lua_block {${lua}}`)[0].lua?.length).toBe(lua.length);
  });
});

describe("mistakes", () => {
  it.each([
    ["a;\n;", 'unexpected ";" in test.conf:2'],
    ["{", 'unexpected "{" in test.conf:1'],
    ["a;\n}", 'unexpected "}" in test.conf:2'],
    ["a { b\n}", 'unexpected "}" in test.conf:2'],
    ['a "b"c;', 'unexpected "c" in test.conf:1'],
    ["a {\nb;\n", 'unexpected end of file, expecting "}" in test.conf:3'],
    ["a b", 'unexpected end of file, expecting ";" or "}" in test.conf:1'],
    ['a "b;\n', 'unexpected end of file, expecting ";" or "}" in test.conf:2'],
    ["\na_by_lua_block {\n{}", "expecting terminating characters for lua code block in test.conf:2"],
    ["a_by_lua_block {\n[=[ ]] }", 'Lua code block missing the closing long bracket "]=]" in test.conf:2'],
    ["# comment\ra;\r", "the file's lines end in CR alone: save it with LF or CRLF in test.conf:1"],
    ["include a b;", 'invalid number of arguments in "include" directive in test.conf:1'],
    ["include a {}", 'directive "include" is not terminated by ";" in test.conf:1'],
    ["a {".repeat(100_000), "blocks are nested more than 100 deep in test.conf:1"],
  ])("reports mistake %#", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it.each([
    ["UTF-16", Buffer.from("\ufeffa;", "utf16le")],
    ["UTF-16", Buffer.from("\ufeffa;", "utf16le").swap16()],
    ["UTF-16", Buffer.from("a;", "utf16le")],
    ["UTF-16", Buffer.from("a;", "utf16le").swap16()],
    ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0])],
  ])("names %s", (encoding, bytes) => {
    expect(() => parse(bytes.toString("latin1"))).toThrow(`the file is ${encoding}: save it as UTF-8 in test.conf:1`);
  });
});
