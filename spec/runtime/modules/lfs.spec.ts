import { chmodSync, readdirSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../support/command.js";
import { luaEvaluator } from "../../support/evaluate.js";
import { folderWith } from "../../support/folder.js";

function inFolder() {
  const folder = folderWith({ "a.txt": "hello", "sub/b": "" });
  return { folder, ...luaEvaluator(`require "lfs" DIR = "${folder}/"`) };
}

test("attributes: all, one, into a table, and of what is missing", () => {
  const { evaluate, folder } = inFolder();
  chmodSync(`${folder}/a.txt`, 0o640);
  expect(evaluate(`lfs.touch(DIR .. "a.txt", 1000, 2000), lfs.attributes(DIR .. "a.txt", { mine = 1 })`)).toMatchObject(
    [true, { mode: "file", size: 5, nlink: 1, access: 1000, modification: 2000, permissions: "rw-r-----", mine: 1 }],
  );
  expect(evaluate(`lfs.attributes(DIR, "mode"), lfs.attributes("/dev/null", "mode")`)).toEqual([
    "directory",
    "char device",
  ]);
  expect(evaluate(`lfs.attributes(DIR .. "gone")`)).toEqual([
    undefined,
    `cannot obtain information from file '${folder}/gone': No such file or directory`,
    2,
  ]);
  expect(() => evaluate(`lfs.attributes(DIR, "constructor")`)).toThrow("invalid attribute name 'constructor'");
});

test("links", () => {
  const { evaluate } = inFolder();
  evaluate(`assert(lfs.link("a.txt", DIR .. "soft", true)) assert(lfs.link(DIR .. "a.txt", DIR .. "hard"))`);
  expect(evaluate(`lfs.symlinkattributes(DIR .. "soft"), lfs.attributes(DIR .. "soft")`)).toMatchObject([
    { mode: "link", target: "a.txt" },
    { mode: "file", nlink: 2 },
  ]);
});

test("folders are made, listed and removed, under names that are any bytes", () => {
  const { evaluate } = inFolder();
  const list = `local names = {} for name in lfs.dir(DIR) do names[#names + 1] = name end table.sort(names) return names`;
  expect(evaluate(`lfs.mkdir(DIR .. "é"), lfs.mkdir(DIR .. "sub")`)).toEqual([true, undefined, "File exists", 17]);
  expect(evaluate(list)).toEqual([[".", "..", "a.txt", "sub", "\xc3\xa9"]]);
  expect(evaluate(`lfs.rmdir(DIR .. "é"), select(2, lfs.rmdir(DIR .. "sub"))`)[1]).toBe("Directory not empty");
  expect(() => evaluate(`lfs.dir(DIR .. "é")`)).toThrow(/^cannot open .*: No such file or directory$/);
  expect(() => evaluate(`local _, dir = lfs.dir(DIR) dir:close() dir:next()`)).toThrow("closed directory");
});

test("chdir moves the process", () => {
  const { evaluate, folder } = inFolder();
  const before = process.cwd();
  onTestFinished(() => process.chdir(before));
  expect(evaluate(`lfs.chdir(DIR), lfs.currentdir(), io.open("a.txt"):read()`)).toEqual([true, folder, "hello"]);
  expect(evaluate(`lfs.chdir "gone"`)[1]).toBe(
    "Unable to change working directory to 'gone'\nNo such file or directory\n",
  );
});

test("in a worker thread, chdir says why it cannot", async () => {
  const handlers = folderWith({ "move.lua": `ngx.print((select(2, require("lfs").chdir "/")))` });
  const server = await startServer([handlers, "--workers", "2"]);
  expect(await server.text("/move")).toContain("lfs.chdir is not supported in a worker thread");
});

test("a folder's lock is held until it is freed or the world ends", () => {
  const { evaluate, folder, runtime } = inFolder();
  expect(evaluate(`lock = lfs.lock_dir(DIR) return lfs.lock_dir(DIR)`)).toEqual([undefined, "File exists"]);
  evaluate(`lock:free() second = lfs.lock_dir(DIR) lock:free()`);
  expect(readdirSync(folder)).toContain("lockfile.lfs");
  runtime.close();
  expect(readdirSync(folder)).not.toContain("lockfile.lfs");
});

test("a lock on a file is refused by name", () => {
  expect(() => inFolder().evaluate(`lfs.lock(io.open(DIR .. "a.txt"), "r")`)).toThrow(/lfs.lock .* not supported/);
});
