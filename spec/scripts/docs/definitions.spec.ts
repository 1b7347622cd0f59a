import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { encodeUtf8, parse } from "../../../runtime/vm/index.js";
import { luaDefinitions } from "../../../scripts/docs/definitions/index.js";
import { runCommand } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";
import { hasLanguageServer, openInEditor, warningsIn } from "../../support/language-server.js";
import { runLua } from "../../support/lua.js";
import { ROOT } from "./pages.js";

const FILES = luaDefinitions();

it("are what the build has written, and are all Lua", () => {
  for (const [file, text] of FILES) {
    expect(readFileSync(join(ROOT, "dist/definitions", file), "utf8"), file).toBe(text);
    parse(encodeUtf8(text), `@${file}`);
  }
});

it("have one file for each built-in module", () => {
  const modules = [...FILES.values()].map((text) => /^---@meta (\S+)\n/.exec(text)[1]).filter((name) => name !== "_");
  expect(modules).toEqual([...new Set(modules)]);
  expect(modules).toEqual(expect.arrayContaining(BUILT_IN_MODULES.map(({ name }) => name)));
});

it("define every function of ngx, and none that is not there", async () => {
  const differences = await runLua(`
    local defined = {}
    setfenv(assert(loadstring([=====[${FILES.get("ngx.lua")}]=====])), defined)()
    local function compare(path, one, other, side)
      for name, value in pairs(one) do
        if type(value) == "table" and name ~= "shared" then compare(path .. "." .. name, value, other[name] or {}, side)
        elseif type(value) ~= "userdata" and type(value) ~= "table" and type(other[name]) ~= type(value) then
          ngx.say(path, ".", name, " is only ", side)
        end
      end
    end
    compare("ngx", defined.ngx, ngx, "defined")
    compare("ngx", ngx, defined.ngx, "real")`);
  // These are defined by a type alone.
  expect(differences.trim().split("\n").sort()).toEqual([
    "ngx.config.debug is only real",
    "ngx.config.subsystem is only real",
  ]);
});

it("give a function's summary, phases, parameters and results", () => {
  expect(FILES.get("ngx.lua")).toMatch(
    /Phases: .*`content`.*\n---@param seconds number\nfunction ngx.sleep\(seconds\) end/,
  );
  expect(FILES.get("ngx.lua")).toContain(`---@param size_or_pattern? string|number
---@return string|nil data
---@return string? err
---@return string? partial
function tcpsock:receive(size_or_pattern) end`);
});

const CORRECT = `
local cjson, redis, lpeg = require "cjson.safe", require "resty.redis", require "lpeg"
local red = redis.new()
red:init_pipeline(2)
red:hmset("key", "a", 1, "b", 2)
local value, err = red:xadd("stream", "*", "a", 1)
ngx.say(cjson.encode { value or cjson.null, err }, ngx.var.uri:upper(), ngx.var.arg_any, ngx.req.get_headers().host)
ngx.var.mine, ngx.header["X-Many"], ngx.status, ngx.ctx.seen = 1, { "a", "b" }, ngx.HTTP_OK, true
ngx.own_helper = ngx.ctx.helper
ngx.shared.counts:incr("bytes", ngx.var.bytes_sent, 0)
ngx.thread.wait(ngx.thread.spawn(ngx.sleep, 1))
local sock = ngx.socket.tcp()
local ok = pcall(sock.settimeout, sock, 10)
ok = sock:connect("unix:/socket", { pool = "one" })
ngx.socket.udp():setpeername("unix:/socket")
ngx.say(ok, (lpeg.C(lpeg.R "az" ^ 1) * -1):match("word"), require("resty.aes").hash.sha256, table.new(0, 1))
local resolver = assert(require("resty.dns.resolver"):new { nameservers = { "127.0.0.1" } })
resolver:query("name", { qtype = resolver.TYPE_A })
assert(require("resty.memcached"):new()):get("key")
assert(require("resty.websocket.server"):new()):send_text("text")
ngx.md5(assert(ngx.decode_base64("YQ==")))
require("tablepool").fetch("pool", 1, 1)
describe("a spec", function()
  before_each(function() stub(ngx, "say").returns(true) end)
  it("asserts", function()
    assert.is_not_nil(spy.new(function() end))
    assert.spy(spy.on(ngx, "log")).was.called_with(match._, match.is_string())
    assert.does_not.has_error(function() end)
  end)
end)`;

const MISTAKEN = `ngx.sya("typo")
ngx.sleep("soon")
ngx.socket.tcp():send()
ngx.say(ngx.location.capture("/").stauts)
ngx.say(ngx.req.get_body_data():len(), require("cjson").encdoe(1))
ngx.socket.tcp():getsslctx()
descirbe("a spec")`;

async function newFolder() {
  const folder = folderWith();
  expect((await runCommand(["init", folder])).status).toBe(0);
  return folder;
}

describe.runIf(hasLanguageServer)("the Lua language server", () => {
  it("warns of mistakes, and of nothing in a new folder, the examples and other correct code", async () => {
    const folder = await newFolder();
    cpSync(join(ROOT, "scripts/examples"), join(folder, "examples"), { recursive: true });
    // As after npx.
    cpSync(join(ROOT, "dist/definitions"), join(folder, ".lua-definitions"), { recursive: true });
    const settings = JSON.parse(readFileSync(join(folder, ".luarc.json"), "utf8"));
    writeFiles(folder, { ".luarc.json": JSON.stringify({ ...settings, "workspace.library": [".lua-definitions"] }) });
    writeFiles(folder, { "correct.lua": CORRECT, "mistaken.lua": MISTAKEN });
    expect(await warningsIn(folder)).toEqual([
      "mistaken.lua:1 undefined-field",
      "mistaken.lua:2 param-type-mismatch",
      "mistaken.lua:3 missing-parameter",
      "mistaken.lua:4 undefined-field",
      "mistaken.lua:5 undefined-field",
      "mistaken.lua:6 deprecated",
      "mistaken.lua:7 undefined-global",
    ]);
  }, 60_000);

  it("completes and explains", async () => {
    const ask = await openInEditor(await newFolder());
    // Until it has read the folder, it answers that it is loading.
    await expect.poll(() => ask("hover", "ngx.sle|ep(1)"), { timeout: 50_000 }).toMatch(/seconds: number.*Phases/);
    for (const [text, offered] of [
      ["ngx.req.|", "get_uri_args(max_args, tab)"],
      ["ngx.var.|", "remote_addr"],
      ["ngx.HTTP_|", "HTTP_NOT_FOUND"],
      ["ngx.shared.cache:|", "incr(key, step, init, init_ttl)"],
      ["ngx.socket.tcp():|", "receiveuntil(pattern, options)"],
      ['ngx.location.capture("/", { | })', "share_all_vars"],
      ['local red = require("resty.redis"):new() red:|', "set_keepalive(idle_timeout, pool_size)"],
      ['local cache = require("resty.lrucache").new(1) cache:|', "get_keys(max_count, keys)"],
      ["assert.are.|", "same"],
      ["before_|", "before_each"],
    ]) {
      expect(await ask("completion", text), text).toContain(`"label":"${offered}`);
    }
    expect(await ask("hover", 'require("cjson").enc|ode(1)')).toContain("Writes a value as JSON.");
  }, 60_000);
});
