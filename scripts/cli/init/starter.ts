const HANDLER = `-- This file answers /. A file users/[id].lua would answer /users/7, with ngx.var.id as "7".
-- Modules for require go in lib/, which is not served.
local cjson = require "cjson"

local name = ngx.req.get_uri_args().name
if type(name) ~= "string" then
    name = "world"
end

ngx.header.content_type = "application/json"
ngx.say(cjson.encode { greeting = "Hello, " .. name })
`;

const SPEC = `-- Specs stand under lib/ so that they are not served. Run them with: run-lua test
local cjson = require "cjson"

describe("GET /", function()
    it("greets the world", function()
        local res = ngx.location.capture("/")
        assert.are.equal(ngx.HTTP_OK, res.status)
        assert.are.same({ greeting = "Hello, world" }, cjson.decode(res.body))
    end)

    it("greets the caller by name", function()
        local res = ngx.location.capture("/", { args = { name = "Ada" } })
        assert.are.same({ greeting = "Hello, Ada" }, cjson.decode(res.body))
    end)
end)
`;

const TEST_SETTINGS = `-- The settings of run-lua test: specs can capture this folder's handlers.
return { _all = { handlers = "." } }
`;

/** The files of a new handler folder, by their paths in it. `definitions` is the folder that LuaLS is to read. */
export function starterFiles(definitions: string): Map<string, string> {
  const settings = {
    "runtime.version": "LuaJIT",
    "runtime.path": ["lib/?.lua", "lib/?/init.lua", "?.lua", "?/init.lua"],
    "workspace.library": [definitions],
    // LuaLS would offer its own definitions of ngx and busted, which would double these.
    "workspace.checkThirdParty": false,
  };
  return new Map([
    ["index.lua", HANDLER],
    ["lib/spec/index_spec.lua", SPEC],
    [".busted", TEST_SETTINGS],
    [".luarc.json", `${JSON.stringify(settings, undefined, 2)}\n`],
  ]);
}
