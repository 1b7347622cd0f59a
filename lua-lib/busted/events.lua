-- `busted.subscribe` and `busted.publish`, with which a helper hears of what the run does.

local failure = require "luassert.failure"

local events = {}

---@class Subscriber
---@field id integer
---@field fn function
---@field options { priority?: integer, predicate?: function }

---By the words of their channel, joined with spaces.
---@type table<string, Subscriber[]>
local subscribers = {}
local last_id = 0

local BUSTED_STATUSES = { passed = "success", failed = "failure", error = "error", pending = "pending" }

---@param channel string[] Such as `{ "test", "end" }`, or `{ "error" }` for all that begin with that word.
---@param fn function
---@param options? { priority?: integer, predicate?: function }
---@return Subscriber
function events.subscribe(channel, fn, options)
  if channel[1] == "register" then
    failure.misuse("the event '" .. table.concat(channel, " ") .. "' is not supported")
  end
  local name = table.concat(channel, " ")
  local list = subscribers[name] or {}
  subscribers[name] = list
  last_id = last_id + 1
  local subscriber = { id = last_id, fn = fn, options = options or {} }
  local position = math.min(math.max(subscriber.options.priority or math.huge, 1), #list + 1)
  table.insert(list, position, subscriber)
  return subscriber
end

---@param id integer
---@param channel string[]
---@return Subscriber?
function events.unsubscribe(id, channel)
  local list = subscribers[table.concat(channel, " ")] or {}
  for position, subscriber in ipairs(list) do
    if subscriber.id == id then
      return table.remove(list, position)
    end
  end
end

---Calls the channel's subscribers, and then those of each channel above it.
---@param channel string[]
---@param ... any
function events.publish(channel, ...)
  for length = #channel, 0, -1 do
    -- A copy, since a subscriber may remove itself.
    local list = { unpack(subscribers[table.concat(channel, " ", 1, length)] or {}) }
    for _, subscriber in ipairs(list) do
      local predicate = subscriber.options.predicate
      if predicate == nil or predicate(...) then
        subscriber.fn(...)
      end
    end
  end
end

---@param node? Node
---@return table? element As subscribers know it: the same table in each event.
local function element_of(node)
  if node and not node.element then
    local descriptor = node.descriptor or node.kind
    if node.kind == "test" then
      descriptor = node.body and "it" or "pending"
    end
    node.element = { name = node.own_name or node.name, descriptor = descriptor }
  end
  return node and node.element
end

---@param node Node
---@param moment "start"|"end"
---@param status? string
function events.publish_progress(node, moment, status)
  local subject = (node.kind == "insulate" or node.kind == "expose") and "describe" or node.kind
  events.publish({ subject, moment }, element_of(node), element_of(node.parent), BUSTED_STATUSES[status])
end

---@param node Node
---@param outcome Outcome
function events.publish_outcome(node, outcome)
  local element = element_of(node)
  -- Only a test can fail: an assertion anywhere else is an error.
  local status = outcome.status == "failed" and node.kind ~= "test" and "error" or BUSTED_STATUSES[outcome.status]
  local file, line = string.match(node.position, "^(.*):(%d+)$")
  local trace = {
    short_src = file or node.position,
    currentline = tonumber(line) or 0,
    message = outcome.message,
    traceback = outcome.message,
  }
  events.publish({ status, element.descriptor }, element, element_of(node.parent), outcome.message, trace)
end

return events
