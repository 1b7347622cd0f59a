-- Saves `_G` and `package.loaded`, and puts them back.

local util = require "luassert.util"

local insulation = {}

local loaded = package.loaded

---@alias Saved { globals: table, loaded: table } Copies, each with the metatable of its original.

---@return Saved
function insulation.save()
  return { globals = util.shallowcopy(_G), loaded = util.shallowcopy(loaded) }
end

---@param changed table
---@param copy table
local function reset_present_keys(changed, copy)
  for key in next, changed do
    rawset(changed, key, rawget(copy, key))
  end
  debug.setmetatable(changed, debug.getmetatable(copy))
end

---As in busted, a global that was removed comes back, but a module that was unloaded does not: suites rely on that.
---@param saved Saved
function insulation.restore(saved)
  reset_present_keys(loaded, saved.loaded)
  reset_present_keys(_G, saved.globals)
  for name, value in next, saved.globals do
    rawset(_G, name, value)
  end
end

return insulation
