-- The tests that are both an assertion and a matcher.

local failure = require "luassert.failure"

local predicates = {}

---Tests of one value, with the words for what they expect.
---@type table<string, { noun: string, holds: fun(value: any): boolean }>
predicates.unary = {
  ["true"] = { noun = "true", holds = function(value) return value == true end },
  ["false"] = { noun = "false", holds = function(value) return value == false end },
  truthy = { noun = "truthy", holds = function(value) return not not value end },
  falsy = { noun = "falsy", holds = function(value) return not value end },
}

for _, name in ipairs { "nil", "boolean", "number", "string", "table", "function", "userdata", "thread" } do
  predicates.unary[name] = {
    noun = name == "nil" and name or "a " .. name,
    holds = function(value) return type(value) == name end,
  }
end

---@param name string
---@param arguments Arguments
---@param count integer
function predicates.need_arguments(name, arguments, count)
  if arguments.n < count then
    failure.misuse(string.format("'%s' needs at least %d arguments, but got %d", name, count, arguments.n))
  end
end

---@generic T
---@param name string
---@param position integer
---@param expected string
---@param value any
---@param converted T? The value in the form that is needed, if it has one.
---@return T
function predicates.need(name, position, expected, value, converted)
  if not converted then
    local template = "bad argument #%d to '%s' (%s expected, got %s)"
    failure.misuse(string.format(template, position, name, expected, type(value)))
  end
  return converted
end

---@param name string
---@param arguments Arguments
---@param position integer
---@return number
function predicates.need_number(name, arguments, position)
  return predicates.need(name, position, "number", arguments[position], tonumber(arguments[position] or false))
end

---@param value any
---@return string? text The value itself, or its `__tostring`; nothing for a value that has no text of its own.
function predicates.text_of(value)
  local metatable = debug.getmetatable(value)
  if type(value) == "string" or type(value) == "number" or (metatable and rawget(metatable, "__tostring")) then
    return tostring(value)
  end
end

---@param text string
---@param pattern string
---@param start? integer
---@param plain? boolean
---@return any[] captures Empty when the text does not match.
function predicates.captures(text, pattern, start, plain)
  if plain then
    return { string.find(text, pattern, start, true) and pattern or nil }
  end
  return { string.match(text, pattern, start) }
end

---@param expected number
---@param actual number
---@param tolerance number
---@return boolean
function predicates.near(expected, actual, tolerance)
  return actual >= expected - tolerance and actual <= expected + tolerance
end

---@param values table
---@param are_alike fun(one: any, other: any): boolean
---@return boolean
function predicates.unique(values, are_alike)
  for key, value in next, values do
    for _, later in next, values, key do
      if are_alike(value, later) then
        return false
      end
    end
  end
  return true
end

---@param one any
---@param other any
---@return boolean
function predicates.equal(one, other)
  return one == other
end

return predicates
