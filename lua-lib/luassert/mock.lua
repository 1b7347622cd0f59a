-- Mocks: tables in which every function, at any depth, is a spy or a stub.

local spy = require "luassert.spy"
local stub = require "luassert.stub"

local mock = {}

---@param root any
---@param visit fun(owner: table, key: any, value: any)
---@param seen table<table, true>
local function each_field(root, visit, seen)
  if type(root) ~= "table" or spy.is_spy(root) or seen[root] then
    return
  end
  seen[root] = true
  for key, value in next, root do
    visit(root, key, value)
    each_field(value, visit, seen)
  end
end

---@generic T
---@param object T
---@param as_stubs? boolean
---@param answer? function What the stubs call.
---@return T
function mock.new(object, as_stubs, answer)
  if type(object) == "function" then
    return as_stubs and stub.new(nil, nil, answer) or spy.new(object)
  end
  each_field(object, function(owner, key, value)
    if type(value) == "function" then
      return as_stubs and stub.new(owner, key, answer) or spy.on(owner, key)
    end
  end, {})
  return object
end

---@param method "clear"|"revert"
---@return fun(object: any): any
local function for_every_spy(method)
  return function(object)
    if spy.is_spy(object) then
      return object[method](object)
    end
    each_field(object, function(_, _, value)
      return spy.is_spy(value) and value[method](value)
    end, {})
    return object
  end
end

mock.clear = for_every_spy("clear")
mock.revert = for_every_spy("revert")

return setmetatable(mock, {
  __call = function(_, ...)
    return mock.new(...)
  end,
})
