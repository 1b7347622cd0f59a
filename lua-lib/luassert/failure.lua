-- Raises errors at the line of the spec that caused them, and tells failed assertions from other errors.

local failure = {}

---@type any
local latest

---The chunks of the framework have names of this form.
local OWN_SOURCE = "^=%(test framework%)"

---@param source string
---@return boolean
function failure.is_own_source(source)
  return string.find(source, OWN_SOURCE) ~= nil
end

---@param skipped? integer How many of the user's calls to pass over.
---@return string position `file:line` of the user's innermost call, or nothing.
function failure.position(skipped)
  skipped = skipped or 0
  for level = 2, math.huge do
    local call = debug.getinfo(level, "Sl")
    if call == nil then
      break
    elseif call.currentline > 0 and not failure.is_own_source(call.source) then
      if skipped <= 0 then
        return call.short_src .. ":" .. call.currentline
      end
      skipped = skipped - 1
    end
  end
  return ""
end

---@param message string
---@param skipped? integer
---@return string
local function located(message, skipped)
  local position = failure.position(skipped)
  return position == "" and message or position .. ": " .. message
end

---Raises the error of a spec that uses the framework wrongly.
---@param message string
function failure.misuse(message)
  error(located(message), 0)
end

---@param message any
---@param level? integer As for `error`.
function failure.raise(message, level)
  local is_text = type(message) == "string" or type(message) == "number"
  latest = is_text and level ~= 0 and located(message, (level or 1) - 1) or message
  error(latest, 0)
end

---@param thrown any
---@return boolean
function failure.is_failed_assertion(thrown)
  return thrown ~= nil and rawequal(thrown, latest)
end

return failure
