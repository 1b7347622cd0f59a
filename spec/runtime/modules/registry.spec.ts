import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { runLua } from "../../support/lua.js";

test.each([
  ["the user's copy wins", "return 'theirs'", false, "theirs"],
  ["a copy that needs ffi loses", "local ffi = require('ffi')\nreturn 'theirs'", false, "ours"],
  [
    "a copy that only asks for ffi wins",
    "-- no require 'ffi'\npcall(require, 'ffi')\nreturn 'theirs'",
    false,
    "theirs",
  ],
  ["some modules are always ours", "return 'theirs'", true, "ours"],
])("%s", async (_name, source, alwaysOurs, winner) => {
  const path = `${folderWith({ "twice.lua": source })}/?.lua`;
  const modules = [{ name: "twice", summary: "", alwaysOurs, load: () => "ours" }];
  expect(await runLua("ngx.print((require 'twice'))", { path, modules })).toBe(winner);
});
