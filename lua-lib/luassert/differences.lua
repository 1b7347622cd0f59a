-- Deep comparison, which says where two values differ.

---@class Difference
---@field path any[] The keys that lead to it.
---@field expected any
---@field actual any

---@param value table
---@return boolean
local function has_eq(value)
  local metatable = debug.getmetatable(value)
  return metatable ~= nil and rawget(metatable, "__eq") ~= nil
end

---@param expected any
---@param actual any
---@param options { limit: integer, use_eq?: boolean }
---@return Difference[]
local function differences(expected, actual, options)
  local found, path = {}, {}
  ---@type table<table, table<table, true>>
  local compared = {}

  local function note(one, other)
    if #found < options.limit then
      found[#found + 1] = { path = { unpack(path) }, expected = one, actual = other }
    end
  end

  local function compare(one, other)
    if rawequal(one, other) then
      return
    end
    if type(one) ~= "table" or type(other) ~= "table" or (options.use_eq and has_eq(one)) then
      return one ~= other and note(one, other)
    end
    compared[one] = compared[one] or {}
    if compared[one][other] then
      return
    end
    compared[one][other] = true

    -- As in luassert, a field that `__index` supplies counts as present.
    local depth = #path + 1
    for key, item in next, one do
      path[depth] = key
      compare(item, other[key])
      path[depth] = nil
      if #found >= options.limit then
        return
      end
    end
    for key, item in next, other do
      path[depth] = key
      if one[key] == nil then
        note(nil, item)
      end
      path[depth] = nil
    end
  end

  compare(expected, actual)
  return found
end

return differences
