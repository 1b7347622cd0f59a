-- A client for memcached's text protocol on cosockets, with the interface of lua-resty-memcached.

---@type resty.memcached.Replies
local replies = ...

local concat, type = table.concat, type

local NOT_INITIALIZED = "not initialized"

---@class resty.memcached
---@field sock table
---@field escape_key fun(key: string): string
---@field unescape_key fun(key: string): string
---@field _reqs? string[] the commands of the pipeline that is being built
---@field _readers? resty.memcached.Reader[] for each of them
local memcached = { _VERSION = "0.17" }
local metatable = { __index = memcached }

---@param options? { key_transform: function[]? } how to escape a key, and how to undo that
---@return resty.memcached?
---@return string? err
function memcached.new(_, options)
  local transform = options and options.key_transform or { ngx.escape_uri, ngx.unescape_uri }
  if not transform[1] or not transform[2] then
    return nil, "expecting key_transform = { escape, unescape } table"
  end
  local sock, err = ngx.socket.tcp()
  if not sock then
    return nil, err
  end
  return setmetatable({ sock = sock, escape_key = transform[1], unescape_key = transform[2] }, metatable)
end

for name, socket_method in pairs {
  connect = "connect",
  sslhandshake = "sslhandshake",
  set_keepalive = "setkeepalive",
  get_reused_times = "getreusedtimes",
  close = "close",
} do
  memcached[name] = function(self, ...)
    if not self.sock then
      return nil, NOT_INITIALIZED
    end
    return self.sock[socket_method](self.sock, ...)
  end
end

function memcached:set_timeouts(connect, send, read)
  if not self.sock then
    return nil, NOT_INITIALIZED
  end
  self.sock:settimeouts(connect, send, read)
  return 1
end

function memcached:set_timeout(milliseconds)
  return memcached.set_timeouts(self, milliseconds, milliseconds, milliseconds)
end

---@param self resty.memcached
---@param words (string | number)[]
---@param block? string what follows the command's line
---@param read? resty.memcached.Reader lets a pipeline take the command
---@return "sent" | "queued" | nil
---@return string? err
local function submit(self, words, block, read)
  local line = concat(words, " ")
  if not self.sock then
    return nil, NOT_INITIALIZED
  elseif line:find "[\r\n]" then
    return nil, "line break in a key or an argument"
  end
  local request = line .. "\r\n" .. (block and block .. "\r\n" or "")
  local requests = read and rawget(self, "_reqs")
  if requests then
    table.insert(requests, request)
    table.insert(self._readers, read)
    return "queued"
  end
  local sent, err = self.sock:send(request)
  return sent and "sent", err
end

---@param self resty.memcached
---@param words (string | number)[]
---@param read resty.memcached.Reader
---@param block? string
---@param is_immediate? boolean runs at once even while a pipeline is being built
---@return any ...
local function command(self, words, read, block, is_immediate)
  local outcome, err = submit(self, words, block, not is_immediate and read or nil)
  if outcome == "sent" then
    return read(self)
  elseif outcome then
    return 1
  end
  return nil, err
end

---@param self resty.memcached
---@param key string
---@return string
local function escaped(self, key)
  return self.sock and self.escape_key(key) or ""
end

---@param self resty.memcached
---@param verb "get" | "gets"
---@param keys string[]
local function get_many(self, verb, keys)
  if self.sock and #keys == 0 then
    return {}, nil
  end
  local words = { verb }
  for index, key in ipairs(keys) do
    words[index + 1] = escaped(self, key)
  end
  local sent, err = submit(self, words)
  if not sent then
    return nil, err
  end
  return replies.items(self, self.unescape_key)
end

-- `get` gives a value and its flags, and `gets` its cas number too. An error comes after as many nils.
for verb, width in pairs { get = 2, gets = 3 } do
  local function failure(err)
    return unpack({ [width + 1] = err }, 1, width + 1)
  end

  local function read(self)
    local items, err = replies.items(self, tostring)
    local _, item = next(items or {})
    if not item then
      return failure(err)
    end
    return unpack(item)
  end

  memcached[verb] = function(self, key)
    if type(key) == "table" then
      return get_many(self, verb, key)
    end
    local outcome, err = submit(self, { verb, escaped(self, key) }, nil, verb == "get" and read or nil)
    if outcome == "sent" then
      return read(self)
    elseif outcome then
      return 1
    end
    return failure(err)
  end
end

---@param value string | number | table text, or nested lists of it
---@return string
local function flatten(value)
  if type(value) ~= "table" then
    return value .. ""
  end
  local pieces = {}
  for index = 1, #value do
    pieces[index] = flatten(value[index])
  end
  return concat(pieces)
end

for _, verb in ipairs { "set", "add", "replace", "append", "prepend" } do
  memcached[verb] = function(self, key, value, exptime, flags)
    value = flatten(value)
    return command(self, { verb, escaped(self, key), flags or 0, exptime or 0, #value }, replies.stored, value)
  end
end

function memcached:cas(key, value, cas, exptime, flags)
  value = flatten(value)
  local words = { "cas", escaped(self, key), flags or 0, exptime or 0, #value, cas }
  return command(self, words, replies.stored, value, true)
end

for verb, read in pairs { incr = replies.number, decr = replies.number, touch = replies.touched } do
  memcached[verb] = function(self, key, amount)
    return command(self, { verb, escaped(self, key), amount }, read)
  end
end

function memcached:delete(key)
  return command(self, { "delete", escaped(self, key) }, replies.deleted)
end

function memcached:stats(arguments)
  return command(self, { "stats", arguments }, replies.lines)
end

function memcached:verbosity(level)
  return command(self, { "verbosity", level }, replies.done)
end

function memcached:flush_all(delay)
  return command(self, { "flush_all", delay }, replies.done, nil, true)
end

function memcached:version()
  return command(self, { "version" }, replies.version, nil, true)
end

function memcached:quit()
  local sent, err = submit(self, { "quit" })
  if not sent then
    return nil, err
  end
  return 1
end

---@param size? integer a hint, which is not needed here
---@return string? err
function memcached:init_pipeline(size)
  if self._reqs then
    return "already init pipeline"
  elseif size and type(size) ~= "number" then
    return "bad n arg: number expected, but got " .. type(size)
  end
  self._reqs, self._readers = {}, {}
  return nil
end

function memcached:cancel_pipeline()
  self._reqs, self._readers = nil, nil
end

---@return any[][]? results for each command, a list of what it would have returned
---@return string? err
function memcached:commit_pipeline()
  local requests, readers = rawget(self, "_reqs"), rawget(self, "_readers")
  memcached.cancel_pipeline(self)
  if not requests then
    return nil, "no pipeline"
  elseif #requests == 0 then
    return nil, "no more cmds"
  end
  local sent, err = self.sock:send(requests)
  if not sent then
    return nil, err
  end
  local results = {}
  for index, read in ipairs(readers) do
    results[index] = { read(self) }
  end
  return results, nil
end

return memcached
