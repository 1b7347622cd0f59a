import { describe, expect, it } from "vitest";
import { nativeFunction } from "../../../runtime/vm/index.js";
import { type Files, folderWith } from "../../support/folder.js";
import { chunks, run } from "./harness.js";

function runWith(files: Files, source: string, options = {}) {
  const folder = folderWith(files);
  return run(source, { path: `${folder}/?.lua`, cpath: `${folder}/?.so`, ...options }).replaceAll(`${folder}/`, "");
}

describe("require", () => {
  it("loads a module once, and gives it its name", () => {
    const files = { "a/b.lua": "count = (count or 0) + 1 return ...", "quiet.lua": "" };
    expect(runWith(files, 'return require "a.b", require "a.b", count, require "quiet"')).toBe("a.b a.b 1 true");
  });

  it("lists where it looked", () => {
    expect(runWith({}, 'require "a.b"').split("\n\t")).toEqual([
      "error: test:1: module 'a.b' not found:",
      "no field package.preload['a.b']",
      "no file 'a/b.lua'",
      "no file 'a/b.so'",
      "no file 'a.so'",
    ]);
  });

  it("reports syntax errors, loops and C modules", () => {
    const files = { "bad.lua": "x =", "loop.lua": 'require "loop"', "lfs.so": "" };
    expect(runWith(files, 'require "bad"')).toMatch(
      /error loading module 'bad' from file 'bad.lua':\n\t.*:1: unexpected/,
    );
    expect(runWith(files, 'require "loop"')).toContain("loop or previous error loading module 'loop'");
    expect(runWith(files, 'require "lfs"')).toContain("'lfs' from file 'lfs.so':\n\tC modules are not supported");
  });

  it("lets the host choose between a built-in module and the user's file", () => {
    const findBuiltIn = (_: string, userFile?: string) => (userFile ? undefined : nativeFunction(() => "built-in"));
    expect(runWith({ "a.lua": "return 'own'" }, 'return require "a", require "b"', { findBuiltIn })).toBe(
      "own built-in",
    );
  });

  it("puts the default path in place of ;;", () => {
    expect(run("return package.path", { path: "x/?.lua;;" })).toBe(`x/?.lua;${run("return package.path")};`);
  });

  it("supports module and package.seeall", () => {
    const files = { "old/style.lua": "module(..., package.seeall) function kind() return type(_M) end" };
    expect(runWith(files, 'require "old.style" return old.style.kind(), old.style._PACKAGE, kind')).toBe(
      "table old. nil",
    );
  });

  chunks([
    ['table.insert(package.loaders, 1, function() return string.upper end) return require "abc"', "ABC"],
    ['return package.searchpath("a.b", "/no/?.x;;/no/?/y")', "nil \n\tno file '/no/a/b.x'\n\tno file '/no/a/b/y'"],
  ]);
});
