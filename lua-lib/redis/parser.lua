-- Reads Redis replies from a string and builds queries, for code that reaches Redis through `redis2_pass`.

local null = ngx.null

local BAD, STATUS, ERROR, INTEGER, BULK, MULTI_BULK = 0, 1, 2, 3, 4, 5
local TYPE_NAMES = { [0] = "bad", "status", "error", "integer", "bulk", "multi-bulk" }
local TYPES = { ["+"] = STATUS, ["-"] = ERROR, [":"] = INTEGER, ["$"] = BULK, ["*"] = MULTI_BULK }

---@alias redis.parser.Value string|number|string[]|nil

---@class redis.parser
local parser = {
  _VERSION = "0.13",
  null = null,
  BAD_REPLY = BAD,
  STATUS_REPLY = STATUS,
  ERROR_REPLY = ERROR,
  INTEGER_REPLY = INTEGER,
  BULK_REPLY = BULK,
  MULTI_BULK_REPLY = MULTI_BULK,
}

---@param count integer
---@param wanted integer
---@param words string
local function check_count(count, wanted, words)
  if count ~= wanted then
    error(words .. " but got " .. count, 3)
  end
end

---@param value any
---@param name string
---@return string
local function check_text(value, name)
  local kind = type(value)
  if kind ~= "string" and kind ~= "number" then
    error(("bad argument #1 to '%s' (string expected, got %s)"):format(name, kind), 3)
  end
  return tostring(value)
end

---Reads a reply that is no list.
---@param text string
---@param at integer
---@return integer? after Where the next reply begins; nil if this one is bad.
---@return string? value
local function read_item(text, at)
  local kind = TYPES[text:sub(at, at)]
  local line_end = kind and kind ~= MULTI_BULK and text:find("\r\n", at + 1, true)
  if not line_end then
    return nil
  end
  local line, after = text:sub(at + 1, line_end - 1), line_end + 2
  if kind ~= BULK then
    return after, line
  elseif line:find("^%-%d*$") then
    return after, nil
  end
  local stop = line:find("^%d*$") and after + (tonumber(line) or 0)
  if stop and stop < #text and text:sub(stop, stop + 1) == "\r\n" then
    return stop + 2, text:sub(after, stop - 1)
  end
end

---@param text string
---@param at integer
---@return integer? after
---@return string[]? items
local function read_list(text, at)
  local count, after = text:match("^%*(%-?%d*)\r\n()", at)
  if not count or count == "-" then
    return nil
  elseif count:sub(1, 1) == "-" then
    return after, nil
  end
  local items = {}
  for index = 1, tonumber(count) or 0 do
    after, items[index] = read_item(text, after)
    if not after then
      return nil
    end
  end
  return after, items
end

---@param text string
---@param at integer
---@return redis.parser.Value value For a bad reply, what is wrong with it.
---@return integer type
---@return integer after A bad reply is not passed over.
local function read_reply(text, at)
  local kind = TYPES[text:sub(at, at)]
  if not kind then
    return at > #text and "empty reply" or "invalid reply", BAD, at
  end
  local after, value = (kind == MULTI_BULK and read_list or read_item)(text, at)
  if not after then
    return "bad " .. TYPE_NAMES[kind]:gsub("%-", " ") .. " reply", BAD, at
  end
  return kind == INTEGER and (tonumber(value) or 0) or value, kind, after
end

---The first reply in a text. Within a list, integers stay strings, and another list makes the reply a bad one.
---@param ... string
---@return redis.parser.Value value
---@return integer type
function parser.parse_reply(...)
  check_count(select("#", ...), 1, "expected one argument")
  local value, kind = read_reply(check_text(..., "parse_reply"), 1)
  return value, kind
end

---Takes a text and a count, and gives that many replies as `{ value, type }`.
---@param ... string|integer
---@return [redis.parser.Value, integer][]
function parser.parse_replies(...)
  check_count(select("#", ...), 2, "expected two arguments")
  local text, given = check_text(..., "parse_replies"), select(2, ...)
  local count = tonumber(given)
  if not count then
    error("bad argument #2 to 'parse_replies' (number expected, got " .. type(given) .. ")", 2)
  end
  local replies, at = {}, 1
  for index = 1, count do
    local value, kind
    value, kind, at = read_reply(text, at)
    replies[index] = { value, kind }
  end
  return replies
end

---Takes a command and its arguments as a list.
---@param ... (string|number|boolean|lightuserdata)[]
---@return string
function parser.build_query(...)
  check_count(select("#", ...), 1, "expected one argument")
  local words = ...
  if type(words) ~= "table" then
    error("bad argument #1 to 'build_query' (table expected, got " .. type(words) .. ")", 2)
  elseif #words == 0 then
    error("empty input param table", 2)
  end
  local lines = { "*" .. #words }
  for index = 1, #words do
    local word = words[index]
    local kind = type(word)
    if word == null then
      lines[index + 1] = "$-1"
    elseif kind == "boolean" then
      lines[index + 1] = word and "$1\r\n1" or "$1\r\n0"
    elseif kind == "string" or kind == "number" then
      lines[index + 1] = "$" .. #tostring(word) .. "\r\n" .. word
    else
      error("parameter " .. index .. " is not a string, number, redis.parser.null, or boolean value", 2)
    end
  end
  return table.concat(lines, "\r\n") .. "\r\n"
end

---@param ... integer
---@return string?
function parser.typename(...)
  check_count(select("#", ...), 1, "expecting one argument")
  local kind = tonumber((...))
  if not kind then
    error("bad argument #1 to 'typename' (number expected, got " .. type((...)) .. ")", 2)
  end
  local name = TYPE_NAMES[math.modf(kind)]
  return name and name .. " reply"
end

return parser
