// What a script loads, in the built product, where imports are deferred.

import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { BUILT_IN_MODULES } from "../../runtime/built-in-modules.js";
import { clusterModules } from "../../runtime/modules/redis/cluster/index.js";
import { sslModules } from "../../runtime/modules/ssl/index.js";
import { dump } from "../../runtime/stdlib/base/dump.js";
import { parse } from "../../runtime/vm/index.js";
import { runCommand, startProgram } from "../support/command.js";
import { folderWith, writeFiles } from "../support/folder.js";
import { filesMatching, read, ROOT } from "./docs/pages.js";

const NAMES = BUILT_IN_MODULES.map(({ name }) => name);

const DEFERRED = filesMatching("runtime/**/*.ts").flatMap((file) =>
  [...read(file).matchAll(/\/\* defer \*\/ .* from "(.+)\.js"/g)].map(([, path]) => join(file, "..", `${path}.ts`)),
);

/** The deferred source files that are in a chunk that ran. */
async function deferredFilesOf(...args: string[]) {
  const folder = folderWith();
  const result = await runCommand(args, { env: { NODE_V8_COVERAGE: folder } });
  expect(result).toMatchObject({ status: 0, stderr: "" });
  const scripts = readdirSync(folder).flatMap((file) => JSON.parse(readFileSync(join(folder, file), "utf8")).result);
  const chunks = scripts.filter(({ url }) => url.includes("/dist/chunks/"));
  const code = chunks.map(({ url }) => readFileSync(new URL(url), "utf8")).join("");
  return DEFERRED.filter((file) => code.includes(`\n// ${file}\n`));
}

it("loads no deferred file for a script that needs none", async () => {
  expect(await deferredFilesOf("-e", "print(tonumber('x'), bit.band(1, 3))")).toEqual([]);
});

it("loads only the module that is required", async () => {
  const files = await deferredFilesOf("-e", "assert(require('lpeg').P('a'):match('a') == 2)");
  expect(files.sort()).toEqual(["runtime/built-in-modules.ts", "runtime/modules/lpeg/index.ts"]);
});

it("loads each module without a warning", async () => {
  const script = `for name in ("${NAMES.join(" ")}"):gmatch("%S+") do require(name) end
    assert(tonumber(bit.bor(1LL, 2)) == 3 and ngx.socket.tcp() and ngx.socket.udp() and ngx.re.find("a", "a"))
    assert(require("string.buffer").new() and not ngx.req.socket() and not ngx.run_worker_thread("a", "b", "c"))`;
  expect(await deferredFilesOf("-e", script)).toContain("runtime/modules/ssl/index.ts");
});

it("loads all at once for a site", async () => {
  expect(await deferredFilesOf("--shdict", "a 1m", "-e", "")).toEqual(DEFERRED);
});

it("loads all at once where Node cannot require an ES module", async () => {
  const env = { NODE_OPTIONS: "--no-experimental-require-module" };
  const result = await runCommand(["-e", "print(require('cjson').encode { 1 }, 2LL)"], { env });
  expect(result).toEqual({ status: 0, stdout: "[1]\t2LL\n", stderr: "" });
});

it("knows the name of every deferred module", () => {
  expect(NAMES).toEqual(expect.arrayContaining([...sslModules, ...clusterModules].map(({ name }) => name)));
});

it("runs the precompiled test framework, but for a file that has changed since the build", async () => {
  const cwd = folderWith({ "a_spec.lua": `it("passes", function() print(require("busted.runner")()) end)` });
  for (const name of ["dist", "lua-lib", "package.json"])
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  const run = async () => (await startProgram(process.execPath, ["dist/run-lua.js", "test"], { cwd }).ended).stdout;

  const precompiled = JSON.parse(read("dist/test-framework.json"));
  precompiled["busted.runner"].dump = dump(parse("return function() return 'built' end", "=runner"), false);
  writeFiles(cwd, { "dist/test-framework.json": JSON.stringify(precompiled) });
  expect(await run()).toMatch(/^built\n/);
  writeFiles(cwd, { "lua-lib/busted/runner.lua": "return function() return 'edited' end" });
  expect(await run()).toMatch(/^edited\n/);
});
