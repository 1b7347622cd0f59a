import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { all, PAGES, read, ROOT, SOURCES, withoutBlocks } from "./pages.js";

const anchorsOf = (page: string) =>
  all(withoutBlocks(read(page)), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

function isBroken(link: string, from: string) {
  const [file, anchor] = link.split("#");
  const target = file ? join(dirname(from), file) : from;
  return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
}

const linksIn = (text: string) => all(withoutBlocks(text).replace(/`[^`]*`/g, ""), /\]\((?!https?:)([^)]*)\)/g);

test.each(PAGES)("the links of %s lead somewhere", (page) => {
  expect(linksIn(read(page)).filter((link) => isBroken(link, page))).toEqual([]);
});

test("so do those in the source's messages and comments", () => {
  const links = SOURCES.flatMap((file) => all(read(file), /\b(docs\/[\w-]+\.md(?:#[\w-]+)?)/g));
  expect(links).toContain("docs/api.md");
  expect(links.filter((link) => isBroken(link, "README.md"))).toEqual([]);
});

test("the README leads to every page", () => {
  const linked = ["README.md", ...linksIn(read("README.md"))];
  expect(PAGES.filter((page) => !linked.includes(page))).toEqual([]);
});

test("a broken link is found", () => {
  const links = linksIn("[a](ngx.md#phases) [b](gone.md) [c](ngx.md#gone) [d](#gone) [e](../gone/) [f](../LICENSE)");
  expect(links.filter((link) => isBroken(link, "docs/lua.md"))).toEqual([
    "gone.md",
    "ngx.md#gone",
    "#gone",
    "../gone/",
  ]);
});
