-- The assertions behind `assert.spy(s)` and `assert.stub(s)`.

local calls = require "luassert.calls"
local failure = require "luassert.failure"
local format = require "luassert.format"
local predicates = require "luassert.predicates"
local spy = require "luassert.spy"
local vocabulary = require "luassert.vocabulary"

local MAX_LISTED_CALLS = 5

for _, name in ipairs { "spy", "stub" } do
  vocabulary.register("modifier", name, function(chain, arguments)
    chain.payload = arguments[1]
    if arguments[2] ~= nil then
      chain.failure_message = arguments[2]
    end
  end)
end

---@param name string
---@param chain Chain
---@return Spy
local function spy_of(name, chain)
  if not spy.is_spy(chain.payload) then
    local got = format.value(chain.payload)
    failure.misuse(string.format("'%s' must follow assert.spy(s) or assert.stub(s) with a spy, not %s", name, got))
  end
  return chain.payload
end

---@param records CallRecord[]
---@return string
local function listing(records)
  local lines = { #records == 0 and "There were none." or "There were " .. #records .. ", lately:" }
  for position = math.max(1, #records - MAX_LISTED_CALLS + 1), #records do
    lines[#lines + 1] = string.gsub(format.list(records[position].vals), "\n", "\n  ")
  end
  return table.concat(lines, "\n  ")
end

for name, history in pairs { called_with = "calls", returned_with = "returnvals" } do
  vocabulary.register("assertion", name, function(chain, arguments)
    local records = spy_of(name, chain)[history]
    function chain.explain()
      local verb = history == "calls" and "with" or "that returned"
      local article = chain.mod and "a" or "no"
      return string.format("Expected %s call %s %s.\n%s", article, verb, format.list(arguments), listing(records))
    end
    return calls.find(records, arguments) ~= nil
  end)
end

---@param name string
---@param words string
---@param holds fun(count: integer, bound: number): boolean
local function define_count(name, words, holds)
  vocabulary.register("assertion", name, function(chain, arguments)
    local count = #spy_of(name, chain).calls
    local any_count = name == "called" and not arguments[1]
    local is_number = type(arguments[1]) == "number"
    local bound = any_count or predicates.need(name, 1, "number", arguments[1], is_number and arguments[1])
    function chain.explain()
      local times = any_count and "" or string.format(" %s%s time(s)", words, bound)
      local to = chain.mod and "to" or "not to"
      return string.format("Expected %s be called%s, but was called %d time(s).", to, times, count)
    end
    if any_count then
      return count > 0
    end
    return holds(count, bound)
  end)
end

define_count("called", "", predicates.equal)
define_count("called_at_least", "at least ", function(count, bound) return count >= bound end)
define_count("called_at_most", "at most ", function(count, bound) return count <= bound end)
define_count("called_more_than", "more than ", function(count, bound) return count > bound end)
define_count("called_less_than", "less than ", function(count, bound) return count < bound end)
