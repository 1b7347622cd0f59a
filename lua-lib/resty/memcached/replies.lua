-- Reads memcached's replies.

---@alias resty.memcached.Reader fun(self: resty.memcached): any ...

---Closes the connection on a timeout, since the late reply would be taken for the next command's.
---@param self resty.memcached
---@param size? integer a line by default
---@return string?
---@return string? err
local function receive(self, size)
  local data, err = self.sock:receive(size or "*l")
  if err == "timeout" then
    self.sock:close()
  end
  return data, err
end

---@param is_success fun(line: string): any gives the command's result, or nothing if the line is an error
---@return resty.memcached.Reader
local function line_reader(is_success)
  return function(self)
    local line, err = receive(self)
    local result = line and is_success(line)
    if not result then
      return nil, line or err
    end
    return result
  end
end

---@param word string
---@param other? string
---@return resty.memcached.Reader
local function expecting(word, other)
  return line_reader(function(line)
    return (line == word or line == other) and 1
  end)
end

---@param pattern string
---@return resty.memcached.Reader
local function matching(pattern)
  return line_reader(function(line)
    return line:match(pattern)
  end)
end

---@param self resty.memcached
---@param key_of fun(key: string): any
---@return table<any, string[]>? items each a value, its flags and perhaps its cas number
---@return string? err
local function read_items(self, key_of)
  local items = {}
  while true do
    local line, err = receive(self)
    if line == "END" then
      return items
    end
    local key, flags, size, cas = (line or ""):match "^VALUE (%S+) (%d+) (%d+) ?(%d*)$"
    if not key then
      return nil, line or err
    end
    local block, failure = receive(self, size + 2)
    if not block then
      return nil, failure
    end
    items[key_of(key)] = { block:sub(1, -3), flags, cas ~= "" and cas or nil }
  end
end

---@type resty.memcached.Reader
local function read_lines(self)
  local lines = {}
  while true do
    local line, err = receive(self)
    if line == "END" then
      return lines, nil
    elseif not line or line:find "ERROR" then
      return nil, line or err
    end
    lines[#lines + 1] = line
  end
end

---@class resty.memcached.Replies
return {
  items = read_items,
  lines = read_lines,
  stored = expecting "STORED",
  deleted = expecting "DELETED",
  done = expecting "OK",
  touched = expecting("TOUCHED", "STORED"),
  number = matching "^%d+$",
  version = matching "^VERSION (.+)",
}
