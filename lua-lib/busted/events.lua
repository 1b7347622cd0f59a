-- `busted.subscribe`, with which a helper hears of the start and the end of the suite, a file, a block or a test.

local failure = require "luassert.failure"

local events = {}

---@type table<string, function[]>
local subscribers = {}
for _, subject in ipairs { "suite", "file", "describe", "test" } do
  subscribers[subject .. " start"], subscribers[subject .. " end"] = {}, {}
end

local BUSTED_STATUSES = { passed = "success", failed = "failure", error = "error", pending = "pending" }

---@param channel string[] Such as `{ "test", "end" }`.
---@param subscriber fun(element: table, parent: table?, status: string?)
function events.subscribe(channel, subscriber)
  local name = table.concat(channel, " ")
  table.insert(subscribers[name] or failure.misuse("the event '" .. name .. "' is not supported"), subscriber)
end

---@param node? Node
---@return table? element As subscribers know it.
local function element_of(node)
  return node and { name = node.own_name or node.name, descriptor = node.kind == "test" and "it" or node.kind }
end

---@param node Node
---@param moment "start"|"end"
---@param status? string
function events.publish(node, moment, status)
  for _, subscriber in ipairs(subscribers[node.kind .. " " .. moment] or subscribers["describe " .. moment]) do
    subscriber(element_of(node), element_of(node.parent), BUSTED_STATUSES[status])
  end
end

return events
