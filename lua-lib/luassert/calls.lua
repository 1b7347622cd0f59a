-- The record of a call's arguments or results, and how it is compared with what a spec expects.

local match = require "luassert.match"
local util = require "luassert.util"

local calls = {}

---@class CallRecord
---@field vals Arguments Copies, as they were at the time.
---@field refs Arguments The values themselves.

---@return CallRecord
function calls.record(...)
  local refs = util.pack(...)
  return { vals = util.deepcopy(refs), refs = refs }
end

---@param record CallRecord
---@param expected Arguments Values or matchers.
---@return boolean
function calls.matches(record, expected)
  if expected.n ~= record.vals.n then
    return false
  end
  for position = 1, expected.n do
    local wanted, copy, original = expected[position], record.vals[position], record.refs[position]
    local holds
    if match.is_matcher(wanted) then
      holds = wanted(match.is_ref_matcher(wanted) and original or copy)
    else
      holds = util.deepcompare(wanted, copy)
    end
    if not holds then
      return false
    end
  end
  return true
end

---@param records CallRecord[]
---@param expected Arguments
---@return CallRecord?
function calls.find(records, expected)
  for _, record in ipairs(records) do
    if calls.matches(record, expected) then
      return record
    end
  end
end

return calls
