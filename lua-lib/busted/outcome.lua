-- Runs one function of a spec, and describes what went wrong.

local blocks = require "busted.blocks"
local failure = require "luassert.failure"
local format = require "luassert.format"
local predicates = require "luassert.predicates"

local MAX_TRACEBACK_LEVELS = 20

---@class Outcome
---@field status "failed"|"error"|"pending"
---@field message string

---@return string[] calls The user's own calls, innermost first.
local function user_calls()
  local found = {}
  for level = 3, math.huge do
    local call = debug.getinfo(level, "Sln")
    if call == nil or #found == MAX_TRACEBACK_LEVELS then
      return found
    elseif call.currentline > 0 and not failure.is_own_source(call.source) then
      local name = call.name and " in function '" .. call.name .. "'" or ""
      found[#found + 1] = "at " .. call.short_src .. ":" .. call.currentline .. name
    end
  end
end

---@param thrown any
---@return Outcome
local function describe(thrown)
  if getmetatable(thrown) == blocks.Pending then
    return { status = "pending", message = tostring(thrown.reason or "") }
  end
  local message = predicates.text_of(thrown) or format.value(thrown)
  local calls = user_calls()
  -- One call says nothing new when the message starts with its position.
  if #calls > 1 or not string.find(message, "^[^\n]-:%d+: ") then
    message = table.concat({ message, unpack(calls) }, "\n  ")
  end
  return { status = failure.is_failed_assertion(thrown) and "failed" or "error", message = message }
end

---@param body function
---@param host RunHost
---@return Outcome? outcome Nothing when all went well.
return function(body, host)
  local timeout, ok, outcome = host.xpcall(body, describe)
  local exit = host.take_exit()
  if timeout then
    return { status = "error", message = timeout }
  elseif ok then
    return exit and { status = "error", message = exit } or nil
  end
  return type(outcome) == "table" and outcome or { status = "error", message = tostring(outcome) }
end
