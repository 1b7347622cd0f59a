import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ConfigReader } from "../../../../server/config/syntax/index.js";
import { folderWith } from "../../../support/folder.js";

const read = (folder: string) => new ConfigReader(folder).readFile(join(folder, "nginx.conf"));

it("splices files in, each relative to the main file's folder", () => {
  const folder = folderWith({ "nginx.conf": "http { a; include é/b; d; }", "é/b": "\nb; include c;", c: "c;" });
  expect(read(folder)[0].children).toMatchObject([
    { name: "a", file: join(folder, "nginx.conf") },
    { name: "b", file: join(folder, "é/b"), line: 2 },
    { name: "c", file: join(folder, "c") },
    { name: "d" },
  ]);
});

it.each([
  ["d/*.conf", ["B", "a", "b"]],
  ["d/?.conf", ["B", "a", "b"]],
  ["d/[ab].conf", ["a", "b"]],
  ["d/[!ab].conf", ["B"]],
  ["*/*/a.conf", ["deep"]],
  ["d/**/a.conf", ["deep"]],
  ["d/.*", ["hidden"]],
  ["d/../d/a*", ["a"]],
  ["x (1)/*(2)", ["odd"]],
  ["d/*.{conf,bak}", []],
  ["missing/*.conf", []],
])("expands %s", (pattern, names) => {
  const folder = folderWith({
    "nginx.conf": `include "${pattern}";`,
    "d/b.conf": "b;",
    "d/a.conf": "a;",
    "d/B.conf": "B;",
    "d/.h.conf": "hidden;",
    "d/c.bak": "backup;",
    "d/e/a.conf": "deep;",
    "x (1)/y(2)": "odd;",
  });
  expect(read(folder).map(({ name }) => name)).toEqual(names);
});

it("follows links, as in sites-enabled", () => {
  const sites = folderWith({ "available/a": "a;", "enabled/b": "b;" });
  symlinkSync("../available/a", join(sites, "enabled/a"));
  expect(read(folderWith({ "nginx.conf": `include ${sites}/enabled/*;` }))).toMatchObject([
    { name: "a" },
    { name: "b" },
  ]);
});

it("includes one file twice", () => {
  expect(read(folderWith({ "nginx.conf": "include a; include a;", a: "a;" }))).toHaveLength(2);
});

it("reports a cycle where it closes", () => {
  const folder = folderWith({ "nginx.conf": "include a;", a: "\ninclude *.conf;" });
  expect(() => read(folder)).toThrow(`"${folder}/nginx.conf" includes itself in ${folder}/a:2`);
});

it("reports a missing file, and still lists it as a source", () => {
  const folder = folderWith({ "nginx.conf": "include d/*;\ninclude gone;" });
  const reader = new ConfigReader(folder);
  expect(() => reader.readFile(join(folder, "nginx.conf"))).toThrow(
    `open() "${folder}/gone" failed (2: No such file or directory) in ${folder}/nginx.conf:2`,
  );
  expect([...reader.sources]).toEqual(["nginx.conf", "d", "gone"].map((name) => join(folder, name)));
});

it("does not let a file close its includer's block", () => {
  const folder = folderWith({ "nginx.conf": "http { include a;", a: "}" });
  expect(() => read(folder)).toThrow(`unexpected "}" in ${folder}/a:1`);
});

it.each(["mime.types", "../conf/mime.types", "/nowhere/nginx/mime.types", "/nowhere/openresty/conf/mime.types"])(
  "gives the bundled table for a missing %s",
  (path) => {
    const [types] = read(folderWith({ "nginx.conf": `\ninclude ${path};` }));
    expect(types).toMatchObject({ name: "types", args: [], line: 2 });
    const typeOf = (extension: string) => types.children!.find(({ args }) => args.includes(extension))?.name;
    expect(["css", "js", "jpg", "svg", "woff2", "iso", "unknown"].map(typeOf)).toEqual([
      "text/css",
      "application/javascript",
      "image/jpeg",
      "image/svg+xml",
      "font/woff2",
      "application/octet-stream",
      undefined,
    ]);
  },
);

it("prefers a mime.types that exists, and misses one that is the application's own", () => {
  expect(read(folderWith({ "nginx.conf": "include mime.types;", "mime.types": "own;" }))).toMatchObject([
    { name: "own" },
  ]);
  expect(() => read(folderWith({ "nginx.conf": "include /nowhere/app/mime.types;" }))).toThrow("No such file");
});
