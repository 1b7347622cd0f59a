import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { Lua } from "../../../../runtime/index.js";
import { runCommand, startProgram, startServer } from "../../../support/command.js";
import { folderWith } from "../../../support/folder.js";
import { runFfi } from "./harness.js";

const TURNED_OFF = "calls into C are turned off (--no-ffi, or the option ffi: false)";
const CALL = `local ffi = require "ffi" ffi.cdef "int abs(int);"
  ngx.say(tostring(ffi.new("int64_t[1]", 3)[0]), " ", select(2, pcall(function() return ffi.C.abs(-1) end)))`;

it.each([
  ['ffi.cdef "int abs(int);" return C.abs', "cannot use the C symbol 'abs'"],
  ['ffi.load "z"', "cannot load 'z'"],
  ['ffi.cast("void (*)()", print)', "cannot make a callback"],
  ['ffi.cast("void (*)()", 0x400000)()', "cannot call a C function"],
  ['return ffi.cast("char *", 0x400000)[0]', "cannot access memory that ffi did not allocate"],
  ['ffi.fill(ffi.cast("char *", 0x400000), 1)', "cannot access memory that ffi did not allocate"],
])("ffi: false refuses %s", (code, message) => {
  expect(runFfi(`return failure(function() ${code} end)`, { ffi: false })).toBe(`${message}: ${TURNED_OFF}`);
});

it("has --no-ffi for a script and for a server's workers", async () => {
  expect((await runCommand(["-e", CALL])).stdout).toBe("3LL 1\n");
  expect((await runCommand(["--no-ffi", "-e", CALL])).stdout).toContain(TURNED_OFF);
  const { text } = await startServer([folderWith({ "call.lua": CALL }), "--no-ffi", "--workers", "2"]);
  expect(await text("/call")).toContain(TURNED_OFF);
});

it("has the option in the embedding API, and a sandbox has no cdata at all", async () => {
  await expect(new Lua({ ffi: false }).run('require("ffi").load "z"')).rejects.toThrow(TURNED_OFF);
  await expect(new Lua({ sandbox: true }).run("return 1LL")).rejects.toThrow("the literal 1LL needs ffi");
  expect(() => new Lua({ sandbox: true, ffi: true })).toThrow("a sandbox cannot have ffi");
});

it("names koffi when it is not installed, and works otherwise", async () => {
  const root = folderWith({});
  for (const name of ["dist", "package.json"]) cpSync(name, join(root, name), { recursive: true });
  mkdirSync(join(root, "node_modules"));
  for (const name of readdirSync("node_modules").filter((name) => name !== "koffi")) {
    symlinkSync(resolve("node_modules", name), join(root, "node_modules", name));
  }
  const { stdout } = await startProgram(process.execPath, [join(root, "dist/run-lua.js"), "-e", CALL]).ended;
  expect(stdout).toMatch(/^3LL .*cannot use the C symbol 'abs': calls into C need the npm package koffi/);
});
