-- Matchers, which stand for arguments in `called_with`: `match.is_string()`, `match.is_not.same(t)`, `match._`.

local failure = require "luassert.failure"
local format = require "luassert.format"
local predicates = require "luassert.predicates"
local util = require "luassert.util"
local vocabulary = require "luassert.vocabulary"

local need, need_arguments = predicates.need, predicates.need_arguments

---@class Matcher
---@field name string
---@field mod boolean False when negated.
---@field callback fun(value: any): any
---@field text fun(): string
---@overload fun(value: any): boolean
local Matcher = {}

---@param value any
---@return boolean
function Matcher:__call(value)
  return (self.callback(value) == true) == self.mod
end

---@return string
function Matcher:__tostring()
  return "match." .. self.text()
end

---@param matcher Matcher
---@return Matcher
local function as_matcher(matcher)
  util.kinds[matcher] = "matcher"
  return setmetatable(matcher, Matcher)
end

local Chain = {}

---@param name string
function Chain:__index(name)
  table.insert(self.tokens, name)
  return self
end

---@return Matcher
function Chain:__call(...)
  local words, unknown = vocabulary.read(self.tokens, "matcher")
  if not words then
    return failure.misuse("luassert: unknown modifier/matcher: '" .. unknown .. "'")
  end
  local state, arguments = { mod = true }, util.pack(...)
  local spelling = table.concat(self.tokens, ".")
  local name
  for _, word in ipairs(words) do
    if vocabulary.words.matcher[word] then
      name = word
    else
      vocabulary.words.modifier[word].callback(state, util.pack(), 2)
    end
  end
  local word = vocabulary.words.matcher[name] or failure.misuse("match." .. spelling .. " names no matcher")
  local function text()
    return spelling .. format.list(arguments)
  end
  return as_matcher { name = name, mod = state.mod, callback = word.callback(state, arguments, 2), text = text }
end

---@param names string[]
---@param count integer The least number of arguments.
---@param make fun(arguments: Arguments): fun(value: any): boolean
local function define(names, count, make)
  for _, name in ipairs(names) do
    vocabulary.register("matcher", name, function(_, arguments)
      need_arguments(name, arguments, count)
      return make(arguments)
    end)
  end
end

for name, predicate in pairs(predicates.unary) do
  define({ name }, 0, function()
    return predicate.holds
  end)
end

define({ "equal", "equals" }, 1, function(arguments)
  return function(value) return value == arguments[1] end
end)

define({ "same" }, 1, function(arguments)
  return function(value) return util.deepcompare(arguments[1], value, true) end
end)

define({ "ref" }, 1, function(arguments)
  return function(value) return rawequal(value, arguments[1]) end
end)

define({ "near" }, 2, function(arguments)
  local expected, tolerance = predicates.need_number("near", arguments, 1), predicates.need_number("near", arguments, 2)
  return function(value)
    local number = tonumber(value or false)
    return number ~= nil and predicates.near(expected, number, tolerance)
  end
end)

define({ "matches", "match" }, 1, function(arguments)
  local pattern, start, plain = util.unpack(arguments)
  need("matches", 1, "string", pattern, type(pattern) == "string")
  need("matches", 2, "number", start, start == nil or tonumber(start))
  return function(value)
    local text = predicates.text_of(value)
    return text ~= nil and predicates.captures(text, pattern, start, plain)[1] ~= nil
  end
end)

define({ "unique" }, 0, function(arguments)
  local are_alike = arguments[1] and util.deepcompare or predicates.equal
  return function(value) return type(value) == "table" and predicates.unique(value, are_alike) end
end)

---@param name string
---@param decisive boolean The answer of one part that settles the whole.
---@param outcome boolean The whole's answer then.
local function define_combination(name, decisive, outcome)
  define({ name }, 1, function(parts)
    for position = 1, parts.n do
      need(name, position, "matcher", parts[position], util.kinds[parts[position]] == "matcher")
    end
    return function(value)
      for _, part in ipairs(parts) do
        if part(value) == decisive then
          return outcome
        end
      end
      return not outcome
    end
  end)
end

define_combination("all_of", false, false)
define_combination("any_of", true, true)
define_combination("none_of", true, false)

local match = {
  _ = as_matcher { name = "_", mod = true, callback = function() return true end, text = function() return "_" end },
}

---@param value any
---@return boolean
function match.is_matcher(value)
  return util.kinds[value] == "matcher"
end

---@param value any
---@return boolean
function match.is_ref_matcher(value)
  return match.is_matcher(value) and value.name == "ref"
end

return setmetatable(match, {
  __index = function(_, name)
    return setmetatable({ tokens = { name } }, Chain)
  end,
})
