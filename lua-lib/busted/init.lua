-- `require "busted"`: all that a spec has as globals, for modules that declare tests or assert.

local blocks = require "busted.blocks"
local events = require "busted.events"
local scope = require "busted.scope"

local exported = scope.exported
for name, value in pairs(blocks.api) do
  exported[name] = value
end
exported.assert = require "luassert"
exported.spy = require "luassert.spy"
exported.stub = require "luassert.stub"
exported.mock = require "luassert.mock"
exported.match = require "luassert.match"

local busted = {
  fail = require("luassert.failure").raise,
  publish = events.publish,
  subscribe = events.subscribe,
  unsubscribe = events.unsubscribe,
}

return setmetatable(busted, {
  __index = function(_, name)
    if exported[name] == nil then
      error("busted." .. tostring(name) .. " is not supported by run-lua test", 2)
    end
    return exported[name]
  end,
})
