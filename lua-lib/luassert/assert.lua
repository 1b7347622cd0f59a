-- The `assert` object: Lua's own function, and the start of chains such as `assert.is_not.same(a, b)`.

local failure = require "luassert.failure"
local format = require "luassert.format"
local say = require "say"
local state = require "luassert.state"
local util = require "luassert.util"
local vocabulary = require "luassert.vocabulary"

---What assertions and modifiers get as their `state`.
---@class Chain
---@field mod boolean False once negated.
---@field tokens string[] The names since the last call.
---@field failure_message? any The user's own message.
---@field explain? fun(): string How a built-in assertion words its failure.
---@field payload? any The spy or the array under test.
local Chain = {}

local FIELDS = { failure_message = true, explain = true, payload = true }

---@param name string
function Chain:__index(name)
  if FIELDS[name] then
    return nil
  end
  table.insert(self.tokens, name)
  return self
end

---@param arguments Arguments|{ nofmt?: boolean[], fmtargs?: any[] }
---@return Arguments
local function format_arguments(arguments)
  local plain, options = arguments.nofmt or {}, arguments.fmtargs or {}
  for position = 1, arguments.n or #arguments do
    local value = arguments[position]
    if not plain[position] then
      arguments[position] = state.format_argument(value, options[position]) or format.value(value)
    end
  end
  return arguments
end

---@param chain Chain
---@param assertion Word
---@param arguments Arguments
---@return string
local function failure_text(chain, assertion, arguments)
  local key = chain.mod and assertion.positive_message or not chain.mod and assertion.negative_message
  local text = chain.explain and chain.explain() or key and say(key, format_arguments(arguments))
  local own = chain.failure_message
  if own == nil then
    return text or "assertion failed!"
  end
  own = type(own) == "string" and own or format.value(own)
  return text and own .. "\n" .. text or own
end

function Chain:__call(...)
  local words, unknown = vocabulary.read(self.tokens, "assertion")
  if not words then
    return failure.misuse("luassert: unknown modifier/assertion: '" .. unknown .. "'")
  end

  ---@type Word?
  local assertion
  for _, word in ipairs(words) do
    assertion = vocabulary.words.assertion[word] or assertion
  end
  local arguments, negation = util.pack(...), self.mod
  for _, word in ipairs(words) do
    local modifier = vocabulary.words.modifier[word]
    if modifier then
      modifier.callback(self, assertion and util.pack() or arguments, 2)
    end
  end
  if not assertion then
    self.tokens = {}
    return self
  end

  -- A chain that is kept in a variable may be called again.
  local run = util.shallowcopy(self)
  self.mod = negation
  local holds, results = assertion.callback(run, arguments, 2)
  if (not holds) == run.mod then
    failure.raise(failure_text(run, assertion, arguments))
  end
  if results then
    return util.unpack(results)
  end
  return ...
end

---@class Assert
local assert = {}

---@param kind "modifier"|"assertion"|"matcher"
---@param name string
---@param callback function
---@param positive_message? string
---@param negative_message? string
function assert.register(_, kind, name, callback, positive_message, negative_message)
  vocabulary.register(kind, name, callback, positive_message, negative_message)
end

---@param kind "modifier"|"assertion"|"matcher"
---@param name string
function assert.unregister(_, kind, name)
  (vocabulary.words[kind] or {})[string.lower(name)] = nil
end

---@param arguments Arguments
---@return Arguments
function assert.format(_, arguments)
  return format_arguments(arguments)
end

for _, name in ipairs { "snapshot", "add_formatter", "remove_formatter", "set_parameter", "get_parameter" } do
  assert[name] = function(_, ...)
    return state[name](...)
  end
end

local Level = {}

---@param level integer
---@return table marker As the third argument of `assert`, it blames a caller as `error` does.
function assert.level(_, level)
  return setmetatable({ level = level }, Level)
end

---@param marker any
---@return integer?
function assert.get_level(_, marker)
  return getmetatable(marker) == Level and marker.level or nil
end

return setmetatable(assert, {
  __index = function(_, name)
    return setmetatable({ mod = true, tokens = { name } }, Chain)
  end,

  __call = function(_, ...)
    local condition, message, marker = ...
    if not condition then
      failure.raise(message or "assertion failed!", assert:get_level(marker))
    end
    return ...
  end,
})
