import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { runLua } from "../../support/lua.js";

const NEEDS_FFI = "local ffi = require('ffi')\nreturn 'theirs'";

test.each([
  ["the user's copy wins", "return 'theirs'", {}, "theirs"],
  ["it wins though it needs ffi", NEEDS_FFI, {}, "theirs"],
  ["some modules replace a copy that needs ffi", NEEDS_FFI, { replacesFfiCopy: true }, "ours"],
  [
    "but not one that only asks for it",
    "-- no require 'ffi'\npcall(require, 'ffi')\nreturn 'theirs'",
    { replacesFfiCopy: true },
    "theirs",
  ],
  ["some modules are always ours", "return 'theirs'", { alwaysOurs: true }, "ours"],
])("%s", async (_name, source, rules, winner) => {
  const path = `${folderWith({ "twice.lua": source })}/?.lua`;
  const modules = [{ name: "twice", summary: "", ...rules, load: () => "ours" }];
  expect(await runLua("ngx.print((require 'twice'))", { path, modules })).toBe(winner);
});
