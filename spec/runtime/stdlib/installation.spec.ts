import { expect, test } from "vitest";
import { runCommand } from "../../support/command.js";
import { type Files, folderWith } from "../../support/folder.js";

async function output(code: string, files: Files, ...args: string[]) {
  const { stdout, stderr } = await runCommand([...args, "-e", code], { cwd: folderWith(files) });
  return stdout + stderr;
}

test("a project's own folders are on the default path, in the working folder and in the prefix", async () => {
  const files = {
    "a/init.lua": "return 'init'",
    "lua_modules/share/lua/5.1/b.lua": "return 'rock'",
    "resty_modules/lualib/resty/c.lua": "return 'opm'",
    "app/nginx.conf": "",
    "app/lua_modules/share/lua/5.1/d/init.lua": "return 'prefix'",
  };
  const code = "print(require 'a', require 'b', require 'resty.c', require 'd')";
  expect(await output(code, files, "-c", "app/nginx.conf")).toBe("init\trock\topm\tprefix\n");
});

test("a project's copy of lua-resty-core gives way to ours, by whatever name it is required", async () => {
  const files = { "vendor/lua-resty-core/lib/ngx/semaphore.lua": "error 'the copy'" };
  expect(await output("print(require('vendor.lua-resty-core.lib.ngx.semaphore').new(2):count())", files)).toBe("2\n");
});

test("a bundled module answers to the name that it has on a path into lualib, unless a file has that name", async () => {
  const code = `package.path = "/opt/lualib/resty/?.lua;/opt/?.lua;/opt/lualib/?.lua;own/?.lua"
    print(require("string").upper(require("random").bytes(0)), type(require("upload").new), require("lock"))
    print(require("lualib.cjson").encode({ 1 }), require("resty/string").to_hex("a"), (pcall(require, "cjson.upload")))
    package.path = "/opt/lib/resty/?.lua"
    print((pcall(require, "lrucache")))`;
  expect(await output(code, { "own/lock.lua": "return 'own'" })).toBe("\tfunction\town\n[1]\t61\tfalse\nfalse\n");
});
