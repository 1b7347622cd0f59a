-- Stubs: spies that answer in the place of the function that they replace.

local calls = require "luassert.calls"
local failure = require "luassert.failure"
local spy = require "luassert.spy"
local util = require "luassert.util"

---@class Answers
---@field returns fun(...): Stub
---@field invokes fun(callback: function): Stub

---@class Stub: Spy, Answers
---@field by_default Answers
---@field on_call_with fun(...): Answers

local stub = {}

---@return function
local function returning(...)
  local results = util.pack(...)
  return function()
    return util.unpack(results)
  end
end

---@param owner? table
---@param key? any
---@param ... any What it returns, or one function that it calls.
---@return Stub
function stub.new(owner, key, ...)
  if owner == nil and key == nil then
    owner, key = {}, ""
  end
  if type(owner) ~= "table" or key == nil then
    failure.misuse("stub needs a table and a key: stub(owner, 'name')")
  elseif owner[key] ~= nil and not util.callable(owner[key]) then
    failure.misuse("cannot stub a " .. type(owner[key]) .. ": only a function, a callable table or nil")
  end

  local default = { answer = select("#", ...) == 1 and util.callable((...)) and ... or returning(...) }
  ---@type { arguments: Arguments, answer: function }[]
  local cases = {}
  local instance = spy.on(owner, key, function(...)
    local call = { vals = util.pack(...), refs = util.pack(...) }
    for _, case in ipairs(cases) do
      if case.answer and calls.matches(call, case.arguments) then
        return case.answer(...)
      end
    end
    return default.answer(...)
  end) --[[@as Stub]]

  ---@return Answers
  local function answers_of(case)
    local function invokes(callback)
      case.answer = callback
      return instance
    end
    return { invokes = invokes, returns = function(...) return invokes(returning(...)) end }
  end

  instance.by_default = answers_of(default)
  instance.returns, instance.invokes = instance.by_default.returns, instance.by_default.invokes
  function instance.on_call_with(...)
    cases[#cases + 1] = { arguments = util.deepcopy(util.pack(...)) }
    return answers_of(cases[#cases])
  end
  return instance
end

---@param value any
---@return boolean
function stub.is_stub(value)
  return spy.is_spy(value) and value.by_default ~= nil
end

return setmetatable(stub, {
  __call = function(_, ...)
    return stub.new(...)
  end,
})
