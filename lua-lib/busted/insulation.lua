-- Saves `_G` and `package.loaded`, and puts them back.

local util = require "luassert.util"

local insulation = {}

local SHARED_TABLES = { _G, package.loaded }

---@alias Saved table[] A copy of each of the shared tables, with its metatable.

---@return Saved
function insulation.save()
  local saved = {}
  for position, shared in ipairs(SHARED_TABLES) do
    saved[position] = util.shallowcopy(shared)
  end
  return saved
end

---@param saved Saved
function insulation.restore(saved)
  for position, shared in ipairs(SHARED_TABLES) do
    for key in next, shared do
      rawset(shared, key, rawget(saved[position], key))
    end
    for key, value in next, saved[position] do
      rawset(shared, key, value)
    end
    debug.setmetatable(shared, debug.getmetatable(saved[position]))
  end
end

return insulation
