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
local wire = ...
local encode, send, read = wire.encode, wire.send, wire.read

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

local MESSAGES_ENDED_BY = { unsubscribe = "message", punsubscribe = "pmessage", sunsubscribe = "smessage" }

local NOT_INITIALIZED = "not initialized"

---Drops the unread messages of a channel or pattern that was left.
---@param self resty.redis
---@param confirmation table
local function drop_messages(self, confirmation)
  local kind, kept = MESSAGES_ENDED_BY[confirmation[1]], {}
  for _, message in ipairs(rawget(self, "_buffered_msg") or {}) do
    if message[1] ~= kind or message[2] ~= confirmation[2] then
      kept[#kept + 1] = message
    end
  end
  self._buffered_msg = kept[1] and kept or nil
end

---@param self resty.redis
---@param sock table
---@param confirmation table
local function note_confirmation(self, sock, confirmation)
  local command, counts = confirmation[1], rawget(self, "_n_channel")
  if counts then
    counts.unsubscribe, counts.punsubscribe = wire.count_subscriptions(sock)
  end
  if MESSAGES_ENDED_BY[command] then
    drop_messages(self, confirmation)
  end
  -- Shard channels are counted apart, and lua-resty-redis leaves them to the caller.
  if command ~= "ssubscribe" and command ~= "sunsubscribe" then
    self._subscribed = confirmation[3] ~= 0
  end
end

---Acts on what a read gave, if that was not a plain reply.
---@param self resty.redis
---@param sock table
---@param reply any `false` for an error reply, and nil for none
---@param err? string
---@param kind? resty.redis.Kind
---@param survives_timeout? boolean
local function note_read(self, sock, reply, err, kind, survives_timeout)
  -- A reply that came late would be taken for that of the next command.
  if kind == "garbled" or (reply == nil and err == "timeout" and not survives_timeout) then
    sock:close()
  elseif kind == "confirmation" or kind == "partial confirmation" then
    note_confirmation(self, sock, reply)
  end
end

---Waits for the next reply that is no message. It keeps messages for `read_reply`.
---@param self resty.redis
---@param sock table
---@param survives_timeout? boolean
---@param wants_kind? boolean
---@return any reply
---@return string? err
---@return resty.redis.Kind? kind
local function next_answer(self, sock, survives_timeout, wants_kind)
  local reply, err, kind = read(sock, rawget(self, "_subscribed"))
  while kind == "message" do
    local messages = rawget(self, "_buffered_msg") or {}
    messages[#messages + 1] = reply
    self._buffered_msg = messages
    reply, err, kind = read(sock, rawget(self, "_subscribed"))
  end
  if kind or reply == nil then
    note_read(self, sock, reply, err, kind, survives_timeout)
  end
  if wants_kind then
    return reply, err, kind
  end
  return reply, err
end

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
    if MESSAGES_ENDED_BY[name] and not rawget(self, "_subscribed") then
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

---@param argument string
---@param expected string
---@param value any
---@return string
local function bad_argument(argument, expected, value)
  return ("bad argument %s: %s expected, got %s"):format(argument, expected, type(value))
end

---An empty string counts as none, as when it comes from an environment variable.
---@param options table
---@param name string
---@return string?
local function text_option(options, name)
  local value = options[name]
  if not value or value == "" then
    return nil
  end
  if type(value) ~= "string" and type(value) ~= "number" then
    error(bad_argument("opts." .. name, "string", value), 3)
  end
  return tostring(value)
end

---Sends at once, even while a pipeline is being built.
---@param self resty.redis
---@param sock table
---@param request string
---@return any reply
---@return string? err
local function ask(self, sock, request)
  local sent, err = send(sock, request)
  if not sent then
    return nil, err
  end
  return next_answer(self, sock)
end

---@param self resty.redis
---@param sock table
---@param db? string
---@param username? string
---@param password? string
---@return string? err
local function log_in(self, sock, db, username, password)
  if username or password then
    local ok, err = ask(self, sock, username and encode("auth", username, password or "") or encode("auth", password))
    if not ok then
      return "failed to authenticate: " .. err
    end
  end
  if db then
    local ok, err = ask(self, sock, encode("select", db))
    if not ok then
      return "failed to select database " .. db .. ": " .. err
    end
  end
end

---@param host string
---@param port? number | string | table the options, after a unix address
---@param options? table
---@return (true | 1)? ok
---@return string? err
function Redis:connect(host, port, options)
  local sock = rawget(self, "_sock")
  if not sock then
    return nil, NOT_INITIALIZED
  end
  if type(host) ~= "string" then
    error(bad_argument("#1 host", "string", host), 2)
  end
  local is_unix = host:sub(1, 5) == "unix:"
  if is_unix then
    port, options = nil, port
  else
    port = tonumber(port) or error(bad_argument("#2 port", "number", port), 2)
  end
  if options ~= nil and type(options) ~= "table" then
    error(bad_argument(is_unix and "#2 opts" or "#3 opts", "nil or table", options), 2)
  end

  local db, username, password
  if options then
    db = text_option(options, "db")
    username, password = text_option(options, "username"), text_option(options, "password")
  end
  local logs_in = db or username or password
  if logs_in then
    -- A connection is never lent to another database or other credentials.
    local base = text_option(options, "pool") or host .. ":" .. (port or "")
    local pool = ("%q %q %q %q"):format(base, db or "", username or "", password or "")
    options = setmetatable({ pool = pool }, { __index = options })
  end

  self._subscribed, self._buffered_msg = false, nil
  local ok, err
  if not is_unix then
    ok, err = sock:connect(host, port, options)
  elseif options then
    ok, err = sock:connect(host, options)
  else
    ok, err = sock:connect(host)
  end
  if not ok then
    return ok, err
  end
  wire.reset(sock)

  if options and options.ssl then
    ok, err = sock:sslhandshake(false, text_option(options, "server_name"), options.ssl_verify)
    err = not ok and "failed to do ssl handshake: " .. err or nil
  end
  if ok and logs_in and sock:getreusedtimes() == 0 then
    err = log_in(self, sock, db, username, password)
  end
  if err then
    sock:close()
    return nil, err
  end
  return ok, nil
end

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
  local sock, messages = rawget(self, "_sock"), rawget(self, "_buffered_msg")
  if not sock then
    return nil, NOT_INITIALIZED
  end
  if not rawget(self, "_subscribed") then
    return nil, "not subscribed"
  end
  if messages then
    self._buffered_msg = messages[2] and messages or nil
    return table.remove(messages, 1), nil
  end
  local reply, err, kind = read(sock, true)
  note_read(self, sock, reply, err, kind, true)
  return reply, err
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
