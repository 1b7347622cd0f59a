-- Spies: callable tables that remember their calls.

local calls = require "luassert.calls"
local failure = require "luassert.failure"
local state = require "luassert.state"
local util = require "luassert.util"

---@class Spy
---@field callback function
---@field original any
---@field calls CallRecord[]
---@field returnvals CallRecord[]
---@field restore? fun() Puts back what the spy replaced.
local Spy = {}

---@param instance Spy
local function note_results(instance, ...)
  table.insert(instance.returnvals, calls.record(...))
  return ...
end

local METATABLE = {
  __index = Spy,
  __call = function(instance, ...)
    table.insert(instance.calls, calls.record(...))
    return note_results(instance, instance.callback(...))
  end,
}

---@return any original
function Spy:revert()
  local restore = self.restore
  self.restore = nil
  if restore then
    restore()
  end
  return self.original
end

---@return Spy
function Spy:clear()
  self.calls, self.returnvals = {}, {}
  return self
end

---@param times? integer Without it, any number but 0.
---@return boolean
---@return integer count
function Spy:called(times)
  return times == #self.calls or (times == nil and #self.calls > 0), #self.calls
end

---@param expected table
---@return boolean
function Spy:called_with(expected)
  return calls.find(self.calls, util.pack(util.unpack(expected))) ~= nil
end

---@param expected table
---@return boolean
function Spy:returned_with(expected)
  return calls.find(self.returnvals, util.pack(util.unpack(expected))) ~= nil
end

local spy = {}

---@param callback? function
---@return Spy
function spy.new(callback)
  callback = callback or function() end
  if not util.callable(callback) then
    failure.misuse("cannot spy on a " .. type(callback) .. ": only on a function or a callable table")
  end
  local instance = setmetatable({ callback = callback, original = callback }, METATABLE):clear()
  util.kinds[instance] = "spy"
  state.add_spy(instance)
  return instance
end

---@param value any
---@return boolean
function spy.is_spy(value)
  return util.kinds[value] == "spy"
end

---Puts a spy in the place of a field until it is reverted.
---@param owner table
---@param key any
---@param callback? function What the spy calls instead of the field's own value.
---@return Spy
function spy.on(owner, key, callback)
  local original = owner[key]
  local instance = spy.new(callback or original)
  instance.original = original
  function instance.restore()
    owner[key] = original
  end
  owner[key] = instance
  return instance
end

return setmetatable(spy, {
  __call = function(_, callback)
    return spy.new(callback)
  end,
})
