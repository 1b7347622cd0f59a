-- The globals of specs. Each block and test has its own, which fall back on the enclosing ones and then on `_G`.

local scope = {}

---@class Scope
---@field parent? Scope
---@field values table<any, any>
---@field target Scope Where assignments go.

---@type Scope
local root = { values = {} }
root.target = root
local current = root

---The globals that every spec sees, such as `describe`.
scope.exported = root.values

---The environment of spec files. It stands for whichever scope is current.
scope.environment = setmetatable({}, {
  __index = function(_, name)
    local searched = current
    while searched do
      if searched.values[name] ~= nil then
        return searched.values[name]
      end
      searched = searched.parent
    end
    return _G[name]
  end,

  __newindex = function(_, name, value)
    current.target.values[name] = value
  end,
})

---@param parent? Scope
---@param levels_out integer How many scopes further out its assignments go.
---@return Scope
function scope.new(parent, levels_out)
  local made = { parent = parent or root, values = {} }
  made.target = made
  for _ = 1, levels_out do
    made.target = made.target.parent or made.target
  end
  return made
end

---@generic T
---@param entered Scope
---@param body fun(...): T It must not raise an error.
---@return T
function scope.within(entered, body, ...)
  local left = current
  current = entered
  local result = body(...)
  current = left
  return result
end

---Lets a function from outside the spec file see the spec's globals too.
---@param body any
function scope.adopt(body)
  if type(body) == "function" and debug.getinfo(body, "S").what ~= "C" and getfenv(body) == _G then
    setfenv(body, scope.environment)
  end
end

return scope
