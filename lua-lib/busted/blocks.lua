-- `describe`, `it` and the hooks, which add to the block that is being declared.

local failure = require "luassert.failure"
local scope = require "busted.scope"

---@alias HookName "strict_setup"|"lazy_setup"|"before_each"|"after_each"|"lazy_teardown"|"strict_teardown"

---@class Node
---@field kind "suite"|"file"|"describe"|"insulate"|"expose"|"test"|"hook"
---@field name string With the names of the enclosing blocks before it.
---@field own_name? string
---@field descriptor? HookName
---@field element? table What subscribers see of it.
---@field body? function A test or a block without one is pending.
---@field position string `file:line`
---@field parent? Block

---@class Block: Node
---@field children Node[]
---@field hooks table<HookName, Node[]>
---@field scope Scope
---@field shares_globals? boolean Set on a file that is not insulated.
---@field shuffled? boolean
---@field seed? number
---@field lazy_setup_passed? boolean Unset until a test has needed it.
---@field saved? Saved What insulation will put back.

local blocks = {
  ---The block whose function is running.
  ---@type Block?
  declaring = nil,
  ---What `finally` has registered, while a test is running.
  ---@type function[]?
  finalizers = nil,
  ---Whether `setup` and `teardown` are the lazy ones.
  lazy = false,
  ---The functions that specs see.
  api = {},
}
local api = blocks.api

blocks.HOOK_NAMES = { "strict_setup", "lazy_setup", "before_each", "after_each", "lazy_teardown", "strict_teardown" }

---The metatable of what `pending` throws inside a test.
blocks.Pending = {}

---@param word string
---@param kind string
---@param name any
---@param body? function
---@return Node
local function new_node(word, kind, name, body)
  local parent = blocks.declaring or failure.misuse("'" .. word .. "' cannot be used inside a test or a hook")
  if type(name) == "function" and body == nil then
    name, body = nil, name
  end
  name = tostring(name or "(unnamed)")
  if body == nil and kind == "hook" then
    failure.misuse("'" .. word .. "' needs a function")
  end
  if parent.kind ~= "suite" then
    scope.adopt(body)
  end
  local full_name = (parent.kind == "file" or parent.kind == "suite") and name or parent.name .. " " .. name
  return { kind = kind, name = full_name, own_name = name, body = body, parent = parent, position = failure.position() }
end

local KINDS = {
  describe = "describe", context = "describe", insulate = "insulate", expose = "expose",
  it = "test", spec = "test", test = "test",
}

for word, kind in pairs(KINDS) do
  api[word] = function(name, body)
    local node = new_node(word, kind, name, body)
    node.kind = node.body and kind or "test"
    table.insert(node.parent.children, node)
    -- This serves the spelling `describe "name" (function() end)`.
    return function(late_body)
      scope.adopt(late_body)
      node.kind, node.body = kind, late_body
    end
  end
end

---@param name? string
function api.pending(name)
  if blocks.finalizers then
    error(setmetatable({ reason = name }, blocks.Pending))
  end
  local node = new_node("pending", "test", name)
  node.body = nil
  table.insert(node.parent.children, node)
  return function() end
end

---@param word string
---@param hook HookName
---@param label any The function, or a name before it.
---@param body? function
local function add_hook(word, hook, label, body)
  local node = new_node(word, "hook", "(" .. word .. ")", body or label)
  node.descriptor = hook
  table.insert(node.parent.hooks[hook], node)
end

for _, hook in ipairs(blocks.HOOK_NAMES) do
  api[hook] = function(...)
    add_hook(hook, hook, ...)
  end
end

for _, word in ipairs { "setup", "teardown" } do
  api[word] = function(...)
    add_hook(word, (blocks.lazy and "lazy_" or "strict_") .. word, ...)
  end
end

---@param finalizer function
function api.finally(finalizer)
  table.insert(blocks.finalizers or failure.misuse("'finally' can only be used inside a test"), finalizer)
end

---@param ... boolean|number? Nothing or true to shuffle, a seed, or false for the written order.
function api.randomize(...)
  local setting = select("#", ...) == 0 or ...
  local block = blocks.declaring or failure.misuse("'randomize' cannot be used inside a test or a hook")
  block.shuffled = not not setting
  block.seed = type(setting) == "number" and setting or nil
end

return blocks
