-- What a snapshot can undo: spies, parameters and formatters.

local util = require "luassert.util"

local state = {}

---@class Snapshot
---@field previous? Snapshot
---@field spies Spy[]
---@field parameters table<any, any>
---@field formatters (fun(value: any, options: any): string?)[] The latest comes first.
local Snapshot = {}
Snapshot.__index = Snapshot

---@param previous? Snapshot
---@return Snapshot
local function following(previous)
  return setmetatable({
    previous = previous,
    spies = {},
    parameters = util.shallowcopy(previous and previous.parameters or { TableFormatLevel = 3 }),
    formatters = util.shallowcopy(previous and previous.formatters or {}),
  }, Snapshot)
end

local current = following(nil)

---Undoes all since the snapshot was taken; without one, since the latest.
---@param snapshot? Snapshot
function state.revert(snapshot)
  snapshot = snapshot or current
  local open = current
  while open and open ~= snapshot do
    open = open.previous
  end
  while open do
    local undone = current
    for position = #undone.spies, 1, -1 do
      undone.spies[position]:revert()
    end
    current = undone.previous or following(nil)
    open = undone ~= snapshot
  end
end
Snapshot.revert = state.revert

---@return Snapshot
function state.snapshot()
  current = following(current)
  return current
end

---@param spy Spy
function state.add_spy(spy)
  -- Outside any snapshot nothing will ask for it, and its calls may be large.
  if current.previous then
    table.insert(current.spies, spy)
  end
end

---@param name any
---@param value any
function state.set_parameter(name, value)
  current.parameters[name] = value
end

---@param name any
---@return any
function state.get_parameter(name)
  return current.parameters[name]
end

---@param formatter fun(value: any, options: any): string?
function state.add_formatter(formatter)
  table.insert(current.formatters, 1, formatter)
end

---@param formatter function
function state.remove_formatter(formatter)
  for position = #current.formatters, 1, -1 do
    if current.formatters[position] == formatter then
      table.remove(current.formatters, position)
    end
  end
end

---@param value any
---@param options? any
---@return string? text What the first of the user's formatters that knows the value makes of it.
function state.format_argument(value, options)
  for _, formatter in ipairs(current.formatters) do
    local text = formatter(value, options)
    if text ~= nil then
      return text
    end
  end
end

return state
