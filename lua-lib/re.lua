-- LPeg's `re`: patterns in a syntax like that of regular expressions.

---@type fun(source: string, definitions: table?): re.Pattern
local parse = ...

local lpeg = require "lpeg"

local P, Cp, Cs = lpeg.P, lpeg.Cp, lpeg.Cs

local re = {}

---@alias re.Pattern userdata

---@param source string | re.Pattern
---@param definitions? table what `%name`, `-> name` and the like refer to
---@return re.Pattern
function re.compile(source, definitions)
  if lpeg.type(source) == "pattern" then
    return source --[[@as re.Pattern]]
  end
  if type(source) ~= "string" and type(source) ~= "number" then
    error(("bad argument #1 to 'compile' (string expected, got %s)"):format(type(source)), 2)
  end
  return parse(tostring(source), definitions)
end

---@generic Key, Value
---@param make fun(key: Key): Value
---@return table<Key, Value>
local function cache(make)
  return setmetatable({}, {
    __mode = "v",
    __index = function(entries, key)
      local value = make(key)
      entries[key] = value
      return value
    end,
  })
end

local compiled = cache(re.compile)

local searches = cache(function(source)
  local pattern = compiled[source] / 0
  return P { Cp() * pattern * Cp() + 1 * lpeg.V(1) }
end)

local substitutions = cache(function(source)
  return cache(function(replacement)
    return Cs((compiled[source] / replacement + 1) ^ 0)
  end)
end)

---@param subject string
---@param pattern string | re.Pattern
---@param init? integer
---@return any ...
function re.match(subject, pattern, init)
  return compiled[pattern]:match(subject, init or 1)
end

---@param subject string
---@param pattern string | re.Pattern
---@param init? integer
---@return integer? first
---@return integer? last
function re.find(subject, pattern, init)
  local first, after = searches[pattern]:match(subject, init or 1)
  if not first then
    return nil
  end
  return first, after - 1
end

---@param subject string
---@param pattern string | re.Pattern
---@param replacement string | table | function
---@return string
function re.gsub(subject, pattern, replacement)
  return substitutions[pattern][replacement]:match(subject)
end

---The locale is always C's, so the classes are always up to date.
function re.updatelocale() end

return re
