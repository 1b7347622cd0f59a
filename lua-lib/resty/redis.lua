---@alias resty.redis.Kind "message" | "confirmation" | "partial confirmation" | "garbled"

---The protocol, from runtime/modules/redis/wire.ts.
---@class resty.redis.Wire
---@field encode fun(name: string, ...: any): string
---@field encode_list fun(name: string, args: any[]): string
---@field send fun(sock: table, requests: string | string[][]): integer?, string?
---@field read fun(sock: table, is_listening: boolean): any, string?, resty.redis.Kind?
---@field count_subscriptions fun(sock: table): integer, integer channels and patterns
---@field refuse_keepalive fun(sock: table): nil, string? why the connection must not go into a pool
---@field reset fun(sock: table) forgets the socket's earlier connection

---@type resty.redis.Wire, resty.redis.Replies, function
local wire, reading, connect = ...
local encode, send = wire.encode, wire.send
local next_answer, next_message = reading.next_answer, reading.next_message

local tcp = ngx.socket.tcp
local pairs, rawget, select, setmetatable, type = pairs, rawget, select, setmetatable, type

---The fields have lua-resty-redis's names, because wrappers use them.
---Read them with `rawget`, since any absent name is a command.
---@class resty.redis
---@field _sock? table a cosocket, or any object with its methods
---@field _subscribed boolean
---@field _n_channel? { unsubscribe: integer, punsubscribe: integer } how many channels and patterns it listens to
---@field _buffered_msg? table[] messages that came while a command waited
---@field _reqs? string[][] the pipeline that is being built
---@field _module_prefix? string for the next command
---@field _blocking? boolean set by a caller, it keeps the connection open after a timeout
local Redis = { _VERSION = "0.32" }
local metatable = { __index = Redis }

---Those that `pairs` finds in the module before their first use.
local PREDEFINED = [[
  auth blpop brpop decr del eval expire get hdel hexists hget hmget hset incr lindex linsert llen lpop lpush lrange
  mget mset sadd script sdiff set sinter sismember smembers sort srem sunion zadd zincrby
  zrange zrangebyscore zrank zrem
]]

local NOT_INITIALIZED = "not initialized"

---Sends a command and waits for its first reply. In a pipeline it only keeps the command, and returns nothing.
---@param self resty.redis
---@param request string
---@param blocks? boolean
---@param wants_kind? boolean
local function submit(self, request, blocks, wants_kind)
  local sock, pipeline = rawget(self, "_sock"), rawget(self, "_reqs")
  if not sock then
    return nil, NOT_INITIALIZED
  end
  if pipeline then
    pipeline[#pipeline + 1] = { request }
    return
  end
  local sent, send_err = send(sock, request)
  if not sent then
    return nil, send_err
  end
  return next_answer(self, sock, blocks or rawget(self, "_subscribed") or rawget(self, "_blocking"), wants_kind)
end

---@param name string
---@return function method
local function command_method(name)
  local blocks = type(name) == "string" and name:lower():find("^b[lr]pop$") ~= nil
  return function(self, ...)
    local prefix = rawget(self, "_module_prefix")
    if not prefix then
      return submit(self, encode(name, ...), blocks)
    end
    self._module_prefix = nil
    return submit(self, encode(prefix .. "." .. name, ...))
  end
end

---@param name "subscribe" | "psubscribe" | "unsubscribe" | "punsubscribe"
---@return function method gives the confirmation, or a list if there are several
local function subscription_method(name)
  return function(self, ...)
    if reading.MESSAGES_ENDED_BY[name] and not rawget(self, "_subscribed") then
      return nil, "not subscribed"
    end
    self._subscribed = true
    local confirmations = {}
    local reply, err, kind = submit(self, encode(name, ...), true, true)
    while reply do
      confirmations[#confirmations + 1] = reply
      if kind ~= "partial confirmation" then
        return confirmations[2] and confirmations or reply
      end
      reply, err, kind = next_answer(self, rawget(self, "_sock"), true, true)
    end
    return nil, err
  end
end

---@param name string a method of cosockets
---@return function method
local function socket_method(name)
  return function(self)
    local sock = rawget(self, "_sock")
    if not sock then
      return nil, NOT_INITIALIZED
    end
    return sock[name](sock)
  end
end

---@return resty.redis? red
---@return string? err
function Redis.new()
  local sock, err = tcp()
  if not sock then
    return nil, err
  end
  local red = { _sock = sock, _subscribed = false, _n_channel = { unsubscribe = 0, punsubscribe = 0 } }
  return (setmetatable(red, metatable))
end

Redis.connect = connect

---@param milliseconds number
function Redis:set_timeout(milliseconds)
  local sock = rawget(self, "_sock") or error(NOT_INITIALIZED, 2)
  sock:settimeout(milliseconds)
end

---@param connect_timeout number
---@param send_timeout number
---@param read_timeout number
function Redis:set_timeouts(connect_timeout, send_timeout, read_timeout)
  local sock = rawget(self, "_sock") or error(NOT_INITIALIZED, 2)
  sock:settimeouts(connect_timeout, send_timeout, read_timeout)
end

---@param idle_timeout? number
---@param pool_size? integer
---@return 1? ok
---@return string? err
function Redis:set_keepalive(idle_timeout, pool_size)
  local sock = rawget(self, "_sock")
  if not sock then
    return nil, NOT_INITIALIZED
  end
  if rawget(self, "_subscribed") then
    return nil, "subscribed state"
  end
  local _, refusal = wire.refuse_keepalive(sock)
  if refusal then
    return nil, refusal
  end
  return sock:setkeepalive(idle_timeout, pool_size)
end

Redis.get_reused_times = socket_method("getreusedtimes")
Redis.close = socket_method("close")

function Redis:init_pipeline()
  self._reqs = {}
end

function Redis:cancel_pipeline()
  self._reqs = nil
end

---@return table? replies an error among them is `{ false, message }`
---@return string? err
function Redis:commit_pipeline()
  local sock, pipeline = rawget(self, "_sock"), rawget(self, "_reqs")
  if not pipeline then
    return nil, "no pipeline"
  end
  self._reqs = nil
  if not sock then
    return nil, NOT_INITIALIZED
  end
  local sent, send_err = send(sock, pipeline)
  if not sent then
    return nil, send_err
  end
  local replies = {}
  for index = 1, #pipeline do
    local reply, err = next_answer(self, sock)
    if reply == nil then
      return nil, err
    end
    replies[index] = reply or { false, err }
  end
  return replies
end

---@return any message
---@return string? err
function Redis:read_reply()
  local sock = rawget(self, "_sock")
  if not sock then
    return nil, NOT_INITIALIZED
  end
  if not rawget(self, "_subscribed") then
    return nil, "not subscribed"
  end
  return next_message(self, sock)
end

---@param key string
---@param ... any fields and their values, or one table of them
function Redis:hmset(key, ...)
  if select("#", ...) ~= 1 then
    return submit(self, encode("hmset", key, ...))
  end
  local args, count = { key }, 1
  for field, value in pairs((...)) do
    args[count + 1], args[count + 2], count = field, value, count + 2
  end
  return submit(self, wire.encode_list("hmset", args))
end

---@param array table fields and their values, in turn
---@return table hash
function Redis.array_to_hash(_, array)
  local hash = {}
  for index = 1, #array, 2 do
    hash[array[index]] = array[index + 1]
  end
  return hash
end

---@param ... string
function Redis.add_commands(...)
  for _, name in pairs({ ... }) do
    -- Callers often write `redis:add_commands`, which puts the module first.
    if type(name) == "string" then
      Redis[name] = command_method(name)
    end
  end
end

---@param prefix string
function Redis.register_module_prefix(prefix)
  Redis[prefix] = function(self)
    self._module_prefix = prefix
    return self
  end
end

for name in PREDEFINED:gmatch("%a+") do
  Redis[name] = command_method(name)
end

for _, name in ipairs({ "subscribe", "psubscribe", "unsubscribe", "punsubscribe" }) do
  Redis[name] = subscription_method(name)
end

return setmetatable(Redis, {
  __index = function(_, name)
    local method = command_method(name)
    Redis[name] = method
    return method
  end,
})
