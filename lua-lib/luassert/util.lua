-- The helpers that custom assertions use, under luassert's names.

local differences = require "luassert.differences"

local util = {}

---@class Arguments: { [integer]: any }
---@field n integer

---@return Arguments
function util.pack(...)
  return { n = select("#", ...), ... }
end

---@param list table
---@param first? integer
---@param last? integer
---@return any ...
function util.unpack(list, first, last)
  return unpack(list, first or 1, last or list.n or #list)
end

---Like `table.insert`, for a list that may hold nil and has its length in `n`.
---@param list table
function util.tinsert(list, ...)
  local length = list.n or #list
  local position, value = ...
  if select("#", ...) == 1 then
    position, value = length + 1, ...
  end
  for from = length, position, -1 do
    list[from + 1] = list[from]
  end
  list[position] = value
  list.n = list.n and math.max(length + 1, position)
end

---Like `table.remove`, for such a list.
---@param list table
---@param position? integer
---@return any
function util.tremove(list, position)
  local length = list.n or #list
  position = position or length
  if position < 1 or position > length then
    return nil
  end
  local value = list[position]
  for to = position, length do
    list[to] = list[to + 1]
  end
  list.n = list.n and length - 1
  return value
end

---@param value any
---@return boolean
function util.callable(value)
  local metatable = debug.getmetatable(value)
  return type(value) == "function" or (metatable ~= nil and type(rawget(metatable, "__call")) == "function")
end

---@generic T
---@param value T
---@return T
function util.shallowcopy(value)
  if type(value) ~= "table" then
    return value
  end
  local copy = {}
  for key, item in next, value do
    copy[key] = item
  end
  debug.setmetatable(copy, debug.getmetatable(value))
  return copy
end

---Tables that stand for themselves, such as spies and matchers: no copy is made of them.
---@type table<table, "spy"|"matcher">
util.kinds = setmetatable({}, { __mode = "k" })

---@param value any
---@param copies table<table, table>
---@return any
local function copy_deeply(value, copies)
  if type(value) ~= "table" or util.kinds[value] then
    return value
  end
  if not copies[value] then
    local copy = {}
    copies[value] = copy
    for key, item in next, value do
      copy[key] = copy_deeply(item, copies)
    end
    debug.setmetatable(copy, debug.getmetatable(value))
  end
  return copies[value]
end

---@generic T
---@param value T
---@return T
function util.deepcopy(value)
  return copy_deeply(value, {})
end

---@param one any
---@param other any
---@param ignore_eq? boolean Whether to look inside tables that have `__eq` too.
---@return boolean
function util.deepcompare(one, other, ignore_eq)
  return #differences(one, other, { limit = 1, use_eq = not ignore_eq }) == 0
end

return util
