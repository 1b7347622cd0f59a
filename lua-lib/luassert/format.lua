-- Values and differences as text, for the messages of failed assertions.

local differences = require "luassert.differences"
local state = require "luassert.state"
local util = require "luassert.util"

local format = {}

local MAX_INLINE_LENGTH = 72
local MAX_ENTRIES = 50
local MAX_DIFFERENCES = 10
local EXCERPT_RADIUS = 30
local ESCAPES = { ["\n"] = "\\n", ["\r"] = "\\r", ["\t"] = "\\t", ['"'] = '\\"', ["\\"] = "\\\\" }

---@param character string
---@return string
local function escape(character)
  return ESCAPES[character] or string.format("\\x%02x", string.byte(character))
end

---@param sequence string A byte above 127 and the continuation bytes behind it.
---@return string
local function escape_unless_utf8(sequence)
  local lead = string.byte(sequence)
  local length = lead >= 0xf0 and 4 or lead >= 0xe0 and 3 or 2
  local is_valid = lead >= 0xc2 and lead <= 0xf4 and #sequence == length
  return is_valid and sequence or (string.gsub(sequence, ".", escape))
end

---@param text string
---@return string
local function quote(text)
  local escaped = string.gsub(text, '[%c"\\]', escape)
  return '"' .. string.gsub(escaped, "[\128-\255][\128-\191]*", escape_unless_utf8) .. '"'
end

---@param value any
---@return string
local function scalar(value)
  if type(value) == "string" then
    return quote(value)
  elseif type(value) == "number" and tonumber(tostring(value)) ~= value and value == value then
    return string.format("%.17g", value)
  end
  local ok, text = pcall(tostring, value)
  text = ok and type(text) == "string" and text or type(value)
  return text == "userdata: NULL" and "ngx.null" or text
end

---@param one any
---@param other any
---@return boolean
local function key_before(one, other)
  if type(one) ~= type(other) then
    return type(one) < type(other)
  elseif type(one) == "number" or type(one) == "string" then
    return one < other
  end
  return scalar(one) < scalar(other)
end

---@param key any
---@return boolean
local function is_name(key)
  return type(key) == "string" and string.find(key, "^[%a_][%w_]*$") ~= nil
end

---@param entries string[]
---@return string[] lines Each holds as many entries as fit.
local function fill_lines(entries)
  local lines = {}
  for _, entry in ipairs(entries) do
    local joined = lines[1] and lines[#lines] .. ", " .. entry
    if joined and #joined <= MAX_INLINE_LENGTH then
      lines[#lines] = joined
    else
      lines[#lines + 1] = entry
    end
  end
  return lines
end

---@param value any
---@param levels integer How many more levels of tables to show; negative for all.
---@param ancestors table<table, true>
---@return string
local function render(value, levels, ancestors)
  local custom = state.format_argument(value)
  if custom or type(value) ~= "table" or util.kinds[value] then
    return custom or scalar(value)
  elseif next(value) == nil then
    return "{}"
  elseif ancestors[value] or levels == 0 then
    return ancestors[value] and "{ <cycle> }" or "{ ... }"
  end

  local keys, entries = {}, {}
  for key in next, value do
    keys[#keys + 1] = key
  end
  table.sort(keys, key_before)
  ancestors[value] = true
  for position = 1, math.min(#keys, MAX_ENTRIES) do
    local key = keys[position]
    local label = key == position and "" or (is_name(key) and key or "[" .. scalar(key) .. "]") .. " = "
    entries[position] = label .. render(rawget(value, key), levels - 1, ancestors)
  end
  ancestors[value] = nil
  if #keys > MAX_ENTRIES then
    entries[#entries + 1] = "... " .. #keys - MAX_ENTRIES .. " more"
  end

  local inline = "{ " .. table.concat(entries, ", ") .. " }"
  if #inline <= MAX_INLINE_LENGTH then
    return inline
  end
  return string.gsub("{\n" .. table.concat(fill_lines(entries), ",\n"), "\n", "\n  ") .. "\n}"
end

---@param value any
---@return string
function format.value(value)
  return render(value, state.get_parameter("TableFormatLevel") or 3, {})
end

---@param values Arguments
---@return string
function format.list(values)
  local texts = {}
  for position = 1, values.n do
    texts[position] = format.value(values[position])
  end
  return "(" .. table.concat(texts, ", ") .. ")"
end

---@param keys any[]
---@return string
local function path_text(keys)
  local parts = {}
  for position, key in ipairs(keys) do
    parts[position] = is_name(key) and "." .. key or "[" .. scalar(key) .. "]"
  end
  return table.concat(parts)
end

---@param expected string
---@param actual string
---@return string
local function first_different_byte(expected, actual)
  local at = 1
  while string.byte(expected, at) == string.byte(actual, at) do
    at = at + 1
  end
  local function excerpt(text)
    return quote(string.sub(text, math.max(1, at - EXCERPT_RADIUS), at + EXCERPT_RADIUS))
  end
  local template = "\nThey differ from byte %d:\n  expected %s\n  got      %s"
  return string.format(template, at, excerpt(expected), excerpt(actual))
end

---@param expected any
---@param actual any
---@return string lines Where two tables or long strings differ, after a line break; empty for other values.
function format.differences(expected, actual)
  if type(expected) == "string" and type(actual) == "string" then
    return expected ~= actual and #expected > MAX_INLINE_LENGTH and first_different_byte(expected, actual) or ""
  elseif type(expected) ~= "table" or type(actual) ~= "table" then
    return ""
  end
  local lines = {}
  for position, found in ipairs(differences(expected, actual, { limit = MAX_DIFFERENCES + 1 })) do
    local line = string.format("%s: expected %s, got %s", path_text(found.path), format.value(found.expected),
      format.value(found.actual))
    lines[position] = position > MAX_DIFFERENCES and "... and more" or string.gsub(line, "\n", "\n  ")
  end
  if #lines == 0 then
    return "\nThey are two tables with the same contents: assert.same compares contents."
  end
  return "\nDifferences:\n  " .. table.concat(lines, "\n  ")
end

return format
