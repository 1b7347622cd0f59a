-- The assertions about values and errors.

local failure = require "luassert.failure"
local format = require "luassert.format"
local predicates = require "luassert.predicates"
local util = require "luassert.util"
local vocabulary = require "luassert.vocabulary"

local need, need_arguments, need_number = predicates.need, predicates.need_arguments, predicates.need_number
local show = format.value

---@param names string[]
---@param check fun(chain: Chain, arguments: Arguments): boolean, Arguments?
local function define(names, check)
  for _, name in ipairs(names) do
    vocabulary.register("assertion", name, check)
  end
end

---@param chain Chain
---@param message any The user's own, if any.
---@param explain fun(to: string): string Gets "to" or "not to". It runs only on failure.
local function on_failure(chain, message, explain)
  if message ~= nil then
    chain.failure_message = message
  end
  chain.explain = function()
    return explain(chain.mod and "to" or "not to")
  end
end

vocabulary.register("modifier", "message", function(chain, arguments)
  chain.failure_message = arguments[1]
end)

for name, predicate in pairs(predicates.unary) do
  define({ name }, function(chain, arguments)
    on_failure(chain, arguments[2], function(to)
      return string.format("Expected %s %s be %s.", show(arguments[1]), to, predicate.noun)
    end)
    return predicate.holds(arguments[1])
  end)
end

---@param one any
---@param other any
---@return boolean
local function same(one, other)
  return util.deepcompare(one, other, true)
end

---@param names string[]
---@param adjective string
---@param are_alike fun(one: any, other: any): boolean
local function define_comparison(names, adjective, are_alike)
  define(names, function(chain, arguments)
    need_arguments(names[1], arguments, 2)
    local expected, actual = arguments[1], arguments[2]
    on_failure(chain, arguments[3], function(to)
      local heading = string.format("Expected objects %s be %s.", to, adjective)
      if not chain.mod then
        return heading .. "\nBoth are: " .. show(actual)
      end
      return string.format("%s\nExpected:  %s\nPassed in: %s%s", heading, show(expected), show(actual),
        format.differences(expected, actual))
    end)
    return are_alike(expected, actual)
  end)
end

define_comparison({ "equal", "equals" }, "equal", predicates.equal)
define_comparison({ "same" }, "the same", same)

define({ "near" }, function(chain, arguments)
  need_arguments("near", arguments, 3)
  local expected, actual = need_number("near", arguments, 1), need_number("near", arguments, 2)
  local tolerance = need_number("near", arguments, 3)
  on_failure(chain, arguments[4], function(to)
    return string.format("Expected %s %s be within %s of %s.", show(actual), to, show(tolerance), show(expected))
  end)
  return predicates.near(expected, actual, tolerance)
end)

define({ "unique" }, function(chain, arguments)
  local values, deep, message = arguments[1], arguments[2], arguments[3]
  if type(deep) ~= "boolean" and deep ~= nil then
    deep, message = message == true, deep
  end
  need("unique", 1, "table", values, type(values) == "table")
  on_failure(chain, message, function(to)
    return string.format("Expected the values of %s %s be unique.", show(values), to)
  end)
  return predicates.unique(values, deep and same or predicates.equal)
end)

---Reads the `start?, plain?, message?` behind a pattern; a message may also come early.
---@param arguments Arguments
---@return integer? start
---@return boolean? plain
---@return any message
local function search_options(arguments)
  local start, plain = arguments[3], arguments[4]
  if start ~= nil and not tonumber(start) then
    return plain and need_number("matches", arguments, 4), arguments[5], start
  elseif plain ~= nil and type(plain) ~= "boolean" then
    return start, false, plain
  end
  return start, plain, arguments[5]
end

define({ "matches", "match" }, function(chain, arguments)
  need_arguments("matches", arguments, 2)
  local pattern = need("matches", 1, "string", arguments[1], type(arguments[1]) == "string" and arguments[1])
  local text = need("matches", 2, "string", arguments[2], predicates.text_of(arguments[2]))
  local start, plain, message = search_options(arguments)
  on_failure(chain, message, function(to)
    return string.format("Expected %s %s %s %s.", show(text), to, plain and "contain" or "match", show(pattern))
  end)
  local captures = predicates.captures(text, pattern, start, plain)
  return captures[1] ~= nil, captures
end)

---@param name string
---@param chain Chain
---@param callback any
---@param wanted string? The error that is expected, in words.
---@param message any
---@return boolean raised
---@return any thrown Without the `file:line:` of a string.
local function provoke(name, chain, callback, wanted, message)
  need(name, 1, "function", callback, util.callable(callback))
  local ok, thrown = pcall(callback)
  local whole = thrown
  on_failure(chain, message, function(to)
    local outcome = ok and "It raised none." or "It raised: " .. show(whole)
    return string.format("Expected the function %s raise %s.\n%s", to, wanted or "an error", outcome)
  end)
  if ok then
    return false, nil
  end
  return true, type(thrown) == "string" and string.gsub(thrown, "^.-:%d+: ", "", 1) or thrown
end

define({ "error", "errors" }, function(chain, arguments)
  local expected = arguments[2]
  local wanted = expected ~= nil and "the error " .. show(expected) or nil
  local raised, thrown = provoke("error", chain, arguments[1], wanted, arguments[3])
  local results = util.pack(type(expected) == "string" and predicates.text_of(thrown) or thrown, expected)
  if not raised or expected == nil then
    return raised, results
  elseif type(expected) == "string" then
    return predicates.text_of(thrown) == expected, results
  elseif type(expected) == "number" and type(thrown) == "string" then
    return tonumber(thrown) == tonumber(tostring(expected)), results
  end
  return same(expected, thrown), results
end)

define({ "error_matches", "error_match", "matches_error", "match_error" }, function(chain, arguments)
  need_arguments("error_matches", arguments, 2)
  local pattern = arguments[2]
  local start, plain, message = search_options(arguments)
  local raised, thrown = provoke("error_matches", chain, arguments[1], "an error like " .. show(pattern), message)
  local text = predicates.text_of(thrown)
  need("error_matches", 2, "string", pattern, type(pattern) == "string" or (pattern == nil and not text))
  if not (raised and text) then
    return raised and pattern == nil and thrown == nil, util.pack(thrown, pattern)
  end
  local captures = predicates.captures(text, pattern, start, plain)
  return captures[1] ~= nil, captures[1] and captures or util.pack(thrown, pattern)
end)

define({ "returned_arguments" }, function(chain, arguments)
  on_failure(chain, nil, function(to)
    return string.format("Expected %s get %s values, and got %d.", to, show(arguments[1]), arguments.n - 1)
  end)
  return arguments[1] == arguments.n - 1
end)

vocabulary.register("modifier", "array", function(chain, arguments)
  if chain.payload ~= nil then
    failure.misuse("the array is already set")
  end
  chain.payload = arguments[1]
end)

define({ "holes" }, function(chain, arguments)
  local array, length, hole = chain.payload, arguments[1], nil
  if type(array) ~= "table" then
    failure.misuse("'holes' needs an array: assert.array(list).has.no.holes()")
  end
  for position = length or table.maxn(array), 1, -1 do
    hole = array[position] == nil and position or hole
  end
  on_failure(chain, nil, function(to)
    return string.format("Expected %s %s have holes%s.", show(array), to, hole and ", but " .. hole .. " is nil" or "")
  end)
  return hole ~= nil, { hole }
end)
