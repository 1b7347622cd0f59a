import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { RUN_LUA, runCommand, startProgram, startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { ROOT } from "../docs/pages.js";

const listing = (folder: string) => readdirSync(folder, { recursive: true }).sort();

const libraryOf = (folder: string): string =>
  JSON.parse(readFileSync(join(folder, ".luarc.json"), "utf8"))["workspace.library"][0];

it.each(["init", "debug"])(
  "a Lua file named %s runs as a script, and anything else leaves the command",
  async (name) => {
    const help = async (files: object) => (await runCommand([name, "--help"], { cwd: folderWith(files) })).stdout;
    expect(await help({ [name]: "#!/usr/bin/env run-lua\nprint(...)" })).toBe("--help\n");
    expect(await help({ [name]: "#!/bin/sh\nexec make all" })).toContain(`Usage: run-lua ${name}`);
    expect(await help({ [`${name}/a.lua`]: "" })).toContain(`Usage: run-lua ${name}`);
  },
);

describe("init", () => {
  it("writes a folder that serves its handler alone, and whose spec passes by the commands that it prints", async () => {
    const cwd = folderWith();
    const name = "my 'new' $app";
    const { status, stdout } = await runCommand(["init", name], { cwd });
    expect(status).toBe(0);

    const command = /^ {2}cd .*\n {2}run-lua test$/m.exec(stdout)[0];
    const env = { NODE: process.execPath, RUN_LUA };
    const specs = await startProgram("bash", ["-c", `run-lua() { "$NODE" "$RUN_LUA" "$@"; }; ${command}`], { cwd, env })
      .ended;
    expect(specs).toEqual({ status: 0, stdout: expect.stringContaining("2 passed"), stderr: "" });

    const { text, output } = await startServer([name], { cwd });
    expect(output.stdout).toMatch(/^ {2}\/ {2}index.lua\nListening/);
    const paths = ["/?name=Ada", "/?name", "/lib/spec/index_spec", "/spec/index_spec", "/.luarc.json"];
    const greeting = (whom: string) => `{"greeting":"Hello, ${whom}"}\n`;
    expect(await Promise.all(paths.map(text))).toEqual([greeting("Ada"), greeting("world"), "404", "404", "404"]);
    expect((await runCommand(["check", "--strict", name], { cwd })).status).toBe(0);
  });

  it("leaves a script that starts the runner to say where the handlers are", async () => {
    const cwd = folderWith({ "alone.lua": `require "busted.runner"() it("passes", function() end)` });
    await runCommand(["init", "."], { cwd });
    expect((await runCommand(["alone.lua"], { cwd })).stderr).toContain("a script needs --handlers");
  });

  it("names the definitions of a global install by their path", async () => {
    const cwd = folderWith();
    await runCommand(["init", "."], { cwd });
    expect(libraryOf(cwd)).toBe(resolve(ROOT, "dist/definitions"));
  });

  it("names those of a project's own install by a path that its other developers have too", async () => {
    const cwd = folderWith();
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(ROOT, join(cwd, "node_modules/fengari-resty"));
    expect((await runCommand(["init", "services/app"], { cwd })).stdout).toContain(
      "cd services/app\n  npx run-lua test\n",
    );
    expect(libraryOf(join(cwd, "services/app"))).toBe("../../node_modules/fengari-resty/dist/definitions");
  });

  it("copies them out of npx's cache", async () => {
    const cached = join(folderWith(), "_npx/0123/node_modules/fengari-resty");
    for (const part of ["dist", "lua-lib", "package.json"])
      cpSync(join(ROOT, part), join(cached, part), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(cached, "node_modules"));
    const cwd = folderWith();
    await startProgram(process.execPath, [join(cached, "dist/run-lua.js"), "init", "."], { cwd }).ended;
    expect(libraryOf(cwd)).toBe(".lua-definitions");
    expect(listing(join(cwd, ".lua-definitions"))).toEqual(listing(join(ROOT, "dist/definitions")));
  });

  it("writes nothing if it would overwrite a file or a link", async () => {
    const cwd = folderWith({ "app/.luarc.json": "mine" });
    symlinkSync("elsewhere", join(cwd, "app/index.lua"));
    expect(await runCommand(["init", "app"], { cwd })).toEqual({
      status: 1,
      stdout: "",
      stderr: "run-lua: init wrote nothing, as it would overwrite app/index.lua, app/.luarc.json\n",
    });
    expect(readdirSync(join(cwd, "app")).sort()).toEqual([".luarc.json", "index.lua"]);
    expect(readFileSync(join(cwd, "app/.luarc.json"), "utf8")).toBe("mine");
    expect(existsSync(join(cwd, "app/elsewhere"))).toBe(false);
  });

  it("takes back what it has written when a later file cannot be", async () => {
    const cwd = folderWith({ "app/lib": "a file" });
    const { status, stderr } = await runCommand(["init", "app"], { cwd });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/cannot write app\/lib\/spec\/\S+: Not a directory\n$/),
    ]);
    expect(listing(cwd)).toEqual(["app", "app/lib"]);
  });

  it.each([
    [[], "init needs a folder"],
    [[""], "init needs a folder"],
    [["a", "b"], 'init takes one folder, but got "a" and "b"'],
    [["--force", "a"], "unknown option --force"],
  ])("refuses %j", async (args, message) => {
    const cwd = folderWith();
    const { status, stderr } = await runCommand(["init", ...args], { cwd });
    expect([status, stderr, listing(cwd)]).toEqual([2, expect.stringContaining(message), []]);
  });
});
