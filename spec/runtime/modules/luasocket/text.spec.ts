import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { luaEvaluator } from "../../../support/evaluate.js";

const PRELUDE = `url, mime, ltn12 = require "socket.url", require "mime", require "ltn12"
  function through(filter, ...)
    local sink, chunks = ltn12.sink.table()
    assert(ltn12.pump.all(ltn12.source.chain(ltn12.source.table { ... }, filter), sink))
    return table.concat(chunks)
  end`;
const evaluate = (source: string, ...args) => luaEvaluator(PRELUDE).evaluate(source, ...args);

describe("socket.url", () => {
  test("parses and builds every part", () => {
    const text = "http://me:secret@[::1]:81/a/b;p?q=/#f";
    expect(evaluate("url.parse(...), url.build(url.parse(...))", text)).toEqual([
      {
        ...{ scheme: "http", authority: "me:secret@[::1]:81", userinfo: "me:secret", user: "me", password: "secret" },
        ...{ host: "::1", port: "81", path: "/a/b", params: "p", query: "q=/", fragment: "f" },
      },
      text,
    ]);
    expect(evaluate(`url.parse("//h?to=a@b", { port = 80 })`)).toMatchObject([
      { host: "h", port: 80, query: "to=a@b" },
    ]);
  });

  test.each(["g", "./g/", "/g", "//other/g", "?y", "#s", "..", "../../../g", "g/../h?x/../y", "ftp://z/"])(
    "resolves %s as the URL standard does",
    (relative) => {
      const base = "http://a/b/c/d?q";
      expect(evaluate("url.absolute(...)", base, relative)).toEqual([new URL(relative, base).href]);
    },
  );

  test("escapes", () => {
    expect(
      evaluate(`url.escape "a b/_", url.unescape "%41%zz", url.build_path(url.parse_path "/a%2fb/c d+/")`),
    ).toEqual(["a%20b%2f_", "A%zz", "/a%2Fb/c%20d+/"]);
  });
});

describe("mime and ltn12", () => {
  test.each([
    [`mime.b64("ab", "cd")`, ["YWJj", "d"]],
    [`(mime.unb64 "YQ==\\r\\nYg=="), mime.b64 ""`, ["ab", undefined, undefined]],
    [`through(mime.encode "quoted-printable", "é= ", "\\r", "\\nx\\r\\n")`, ["=C3=A9=3D=20\r\nx\r\n"]],
    [`through(mime.wrap(3), "abcd", "e\\nf")`, ["abc\r\nde\r\nf\r\n"]],
    [`through(mime.normalize "|", "a\\r", "\\nb\\n\\nc\\r")`, ["a|b||c|"]],
    [`through(mime.stuff(), ".a\\r", "\\n", ".b.")`, ["..a\r\n..b."]],
    [
      `ltn12.pump.all(ltn12.source.cat(ltn12.source.string "a", ltn12.source.error "bad"), ltn12.sink.null())`,
      [undefined, "bad"],
    ],
    [
      `ltn12.pump.all(ltn12.source.string "a", ltn12.sink.chain(mime.stuff(), ltn12.sink.error "full"))`,
      [undefined, "full"],
    ],
  ])("%s", (source, expected) => expect(evaluate(source)).toEqual(expected));

  test("a chain that encodes, wraps and decodes gives its input back, however that is cut", () => {
    const lua = luaEvaluator(PRELUDE);
    const chunk = fc.string({ unit: fc.constantFrom(..."a =\t\r\n.\xff"), maxLength: 60 });
    const property = fc.property(fc.constantFrom("base64", "quoted-printable"), fc.array(chunk), (name, chunks) => {
      const chain = `ltn12.filter.chain(mime.encode(name, "binary"), mime.wrap(name), mime.decode(name))`;
      const source = `local name = ... return through(${chain}, select(2, ...)), through(mime.encode "base64", select(2, ...))`;
      expect(lua.evaluate(source, name, ...chunks)).toEqual([chunks.join(""), btoa(chunks.join(""))]);
    });
    fc.assert(property, { seed: 13, numRuns: 200 });
  });
});
