import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { analyse } from "../../../../scripts/cli/check/analyse.js";
import { folderWith } from "../../../support/folder.js";

/**
 * Checks the files, with nginx.conf if there is one. A line that ends in `--! error api: text` (or `#! ...`) expects
 * that finding, with the text in its message or its advice; no other line may have any.
 */
function expectMarkedFindings(files: Record<string, string>, options = {}) {
  const folder = folderWith(files);
  const source = "nginx.conf" in files ? { config: join(folder, "nginx.conf") } : { handlers: folder };
  const { findings } = analyse(source, options);
  const expected = Object.keys(files)
    .sort((one, other) => one.localeCompare(other))
    .flatMap((file) =>
      files[file].split("\n").flatMap((text, index) => {
        const [, label, words] = /(?:--|#)! (\w+ \w+): (.*)$/.exec(text) ?? [];
        return label ? [[`${file}:${index + 1} ${label}`, expect.stringContaining(words)]] : [];
      }),
    );
  expect(
    findings.map(({ file, line, severity, kind, message, advice }) => [
      `${file.slice(folder.length + 1)}:${line} ${severity} ${kind}`,
      `${message}; ${advice}`,
    ]),
  ).toEqual(expected);
}

const inPhase = (phase: string, code: string) => `server { location / { ${phase}_by_lua_block {\n${code}\n} } }`;

describe("the ngx API", () => {
  it("is followed through aliases", () =>
    expectMarkedFindings({
      "a.lua": `local ngx, req = require "ngx", _G.ngx.req
        local later
        local tools = { random = require("ngx.ssl").get_server_random } --! error api: is not supported
        later = req.get_header
        req.get_methd() --! error api: write ngx.req.get_method
        local function nested() return function()
          later() --! error api: ngx.req.get_header is not part of the ngx API
        end end
        tools.random() --! error api: ssl.get_server_random is not supported; Node does not
        ngx.semaphore.new() --! error api: load it with require "ngx.semaphore"
        ngx.log(ngx.WARNING, "x") --! error api: ngx.WARNING
        print(ngx.var_uri) --! warning api: ngx.var_uri is not part
        ngx.say("a" .. ngx["vars"].uri) --! error api: write ngx.var,`,
    }));

  it("includes the variables that are not supported", () =>
    expectMarkedFindings({
      "nginx.conf": `server { location / { set $ssl_curve own; content_by_lua_block {
        local var = ngx.var
        local rtt = var.tcpinfo_RTT --! error api: ngx.var.tcpinfo_RTT is not supported; do without it: Node cannot
        if ngx.var["tcpinfo_rttvar"] then end --! error api: ngx.var.tcpinfo_rttvar is not supported
        ngx.say(var.connections_active, var.uid_got, var.ssl_curve, var.no_such_thing)
      } }
      add_header A $tcpinfo_rtt; #! error directive: the variable "tcpinfo_rtt" is not supported
      }`,
    }));

  it("raises no alarm on what works", () =>
    expectMarkedFindings({
      "a.lua": `local unused, either = ngx.nothing, ngx.absent or print
        either(ngx.var.anything, ngx.shared.cache:get("k"), ngx.ctx.a.b, ngx.header["X-Y"], ngx[unused], ngx.req[...])
        if ngx.optional then ngx.optional() end
        if type(ngx.typed) == "function" and ngx.compared ~= nil then ngx.typed(ngx.compared) end
        local changing = ngx.req
        if ... then changing = string end
        changing.rep("a", 2)
        for _, ngx in ipairs(...) do ngx.own() end
        local function takes(ngx) ngx.own() end
        require "helper"
        ngx.helper(require("ngx.ssl").parse_pem_cert(""), require("cjson").null)
        local one, other
        one, other = other, one
        one.spin()`,
      "lib/helper.lua": "function ngx.helper() end",
    }));

  it("is seen in a function with hundreds of constants", () =>
    expectMarkedFindings({
      "a.lua": `local t = { ${Array.from({ length: 600 }, (_, n) => `"k${n}"`)} }
        ngx.sya(t) --! error api: write ngx.say
        leak = 1 --! warning global: leak`,
    }));
});

describe("modules", () => {
  it("are followed, and reported when they cannot load", () =>
    expectMarkedFindings(
      {
        "a.lua": `local cjson, first, users = require "cjson.safe", require "first", require "users"
          require "table.new" require "bit" require "resty.redis" require(cjson.name)
          pcall(require, "optional")
          require "absent" --! error module: module "absent" is not found
          require "jit.dump" --! error module: traces
          pcall(require, "ffi")
          local function inner() return require "ssl.https" end --! error module: LuaSec
          inner()`,
        "lib/first.lua": `local second = require "deep.second"
          return { rarely = function() return require "lazy" end } --! warning module: lazy`,
        "lib/deep/second/init.lua": `require "first"
          local ffi = require "ffi"
          pcall(function() return ffi.C.ngx_cycle end) --! warning ffi: ffi.C.ngx_cycle is a part of nginx
          ffi.C.ngx_hex_dump(ffi.C.getpid(), 1ULL)
          return ffi.C.ngx_http_lua_ffi_now() --! error ffi: is a part of nginx`,
        "lib/unused.lua": "return {\n1 2 } --! error syntax: '}' expected (to close '{' at line 1)",
      },
      { modules: ["users"] },
    ));

  it("are looked for where the configuration and init_by_lua say", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/a/?.lua;;";
        lua_package_cpath "$prefix/?.so";
        ${inPhase("content", `require "one" require "two" require "three"\nrequire "native" --! error module: in C`)}
        init_by_lua_block {
          package.path = "b/?.lua;" .. package.path
          package.preload.three = function() end
        }`,
      "a/one.lua": "ngx.one() --! error api: ngx.one",
      "b/two.lua": "ngx.two() --! error api: ngx.two",
      "native.so": "",
    }));

  it("are all checked where a computed name may lead, or else said not to be", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua";
        init_by_lua_block {
          require("plugins." .. os.getenv "PLUGIN")
          require(os.getenv "OTHER") --! warning module: name is computed
        }`,
      "plugins/one/init.lua": `require "jit.p" --! error module: not supported`,
      "unrelated.lua": "not Lua",
    }));

  it.each([
    `pcall(require, "plugins." .. name .. ".handler")`,
    `local function try(_, module) return pcall(require, module) end try(1, "plugins." .. name .. ".handler")`,
    `xpcall(require, print, ("plugins/%s/handler"):format(name))`,
    `local FOLDER = "plugins." local path = FOLDER .. name pcall(function() return require(path .. ".handler") end)`,
  ])("are followed under a guard, where they earn warnings: %s", (code) =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua";
        init_by_lua_block {
          local name = os.getenv "PLUGIN" ${code}
          pcall(require, name) --! warning module: name is computed
          pcall(require, "nowhere." .. name) --! warning module: name is computed
        }`,
      "plugins/one/handler.lua": `require "absent" --! warning module: "absent" is not found
        ngx.say(1) --! warning phase: init_by_lua*`,
      "plugins/one/template.lua": "not Lua",
    }),
  );

  it("are followed when the name is joined of known pieces, but not round a circle", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua";
        init_by_lua_block {
          local APP, grown = "app"
          require(APP .. ".one").run()
          require(string.format("%s.two", APP)) --! error module: "app.two" is not found
          local function grow() grown = grown .. grown .. grown end
          require(grown) --! warning module: name is computed
        }`,
      "app/one.lua": "return { run = function() ngx.say(1) end } --! error phase: ngx.say",
    }));

  it("that may never be needed earn only warnings", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua";
        ${inPhase(
          "content",
          `if pcall(require, "fast") then require "fast" end --! warning module: "fast" is not found
          local function connect(kind) if kind == "x" then return require "driver" end end --! warning module: driver
          connect(...)
          pcall(function() ngx.newer() end) --! warning api: ngx.newer
          require("library").used()
          if ... then require "needed" end --! error module: needed`,
        )}`,
      "library.lua": `return {
        used = function() ngx.first() end, --! error api: ngx.first
        unused = function() ngx.second() return require "lazy" end, --! warning api: ngx.second
      }`,
      "lazy.lua": `require "dependency" --! warning module: dependency`,
    }));

  it("skips a copy of a built-in module that will not be loaded", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua"; init_by_lua 'require "resty.md5"';`,
      "resty/md5.lua": `local ffi = require "ffi"`,
    }));
});

describe("phases", () => {
  it("are checked for functions, properties and variables", () =>
    expectMarkedFindings({
      "nginx.conf": `init_by_lua_block {
          local var, say = ngx.var, ngx.say
          print(var.host) --! error phase: ngx.var is disabled in the context of init_by_lua*
          ngx.ctx.a = 1 --! error phase: ngx.ctx
          function later() say(var.host) end
          require("resty.redis"):new() --! error phase: in init_worker_by_lua
        }
        ${inPhase(
          "log",
          `ngx.log(ngx.INFO, ngx.status, ngx.var.uri)
          if ... then ngx.sleep(1) end --! error phase: ngx.timer.at(0, ...)
          pcall(function() ngx.say() end) --! warning phase: server_rewrite, rewrite, access, precontent, content
          ngx.timer.at(0, function()
            ngx.sleep(1)
            ngx.req.get_headers() --! error phase: a timer has no request
          end)`,
        )}`,
    }));

  it("follow calls into modules, classes and global functions", () =>
    expectMarkedFindings({
      "nginx.conf": `lua_package_path "$prefix/?.lua";
        init_by_lua_block {
          stats = require "stats"
          function greet() ngx.say("hello") end --! error phase: header_filter_by_lua*
        }
        ${inPhase("header_filter", "greet()\nstats.new():flush()\nstats.safely()")}
        ${inPhase("content", "greet() stats.respond()")}`.replace("server {", "server { listen 81;"),
      "stats.lua": `local Stats = {}
        local metatable = { __index = Stats }
        function Stats.new() return setmetatable({}, metatable) end
        function Stats:flush() self:send() end
        function Stats:send()
          ngx.socket.tcp() --! error phase: nginx.conf:8)
          if self.done then return end
          ngx.sleep(1) --! warning phase: ngx.sleep
        end
        function Stats.respond() ngx.say("only in content") end
        local function can_wait() return ngx.get_phase() == "content" end
        local function pause() ngx.sleep(1) end
        function Stats.safely() if can_wait() then pause() end end
        return Stats`,
    }));
});

it("reports the globals that requests share", () =>
  expectMarkedFindings({
    "nginx.conf": `lua_package_path "$prefix/?.lua";
      init_by_lua_block { settings = {} require "early" }
      ${inPhase(
        "access",
        `local mine mine = 1 settings.field = 1
        user = ngx.var.remote_user --! warning global: "user"
        function helper() end --! warning global: declare it local
        _G.meant = true --! warning global: "meant"
        require "early" require "old" require("leaky").run()`,
      )}`,
    "early.lua": "shared = 1",
    "old.lua": "module(..., package.seeall) function exported() end",
    "leaky.lua": `return {
      run = function() result = 1 end, --! warning global: "result"
      other = function() spare = 1 end, --! warning global: "spare"
    }`,
  }));

it("reports every problem of a configuration, at its own line", () =>
  expectMarkedFindings({
    "nginx.conf": `events {}
      http {
        include more.conf;
        server {
          fastcgi_pass 127.0.0.1:9000; #! error directive: use proxy_pass
          defualt_type text/plain; #! error directive: unless "default_type" was meant
          location /a {
            content_by_lua_block
            {
              if true then
                ngx.say(1 +) --! error syntax: unexpected symbol near ')'
              end
            }
          }
          location /b { content_by_lua_file absent.lua; } #! error file: cannot open
          location ~ ^/c/(.*) { log_by_lua_file pages/p_$1.lua; }
          location /e { set $root pages; log_by_lua_file $root/fixed.lua; }
          location /d { content_by_lua_file $document_root$uri; } #! warning file: was not checked
        }
      }`,
    "more.conf": `init_by_lua '
      ngx.say(1) --! error phase: init_by_lua*
    ';`,
    "pages/p_one.lua": "\ufeffngx.say(1) --! error phase: log_by_lua*",
    "pages/fixed.lua": "ngx.sleep(1) --! error phase: log_by_lua*",
    "pages/other.lua": "not Lua",
  }));
