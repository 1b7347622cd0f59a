-- resty.redis's `connect`: its arguments, the choice of a pool, TLS and logging in.

---@type resty.redis.Wire, resty.redis.Replies
local wire, replies = ...
local encode, send, next_answer = wire.encode, wire.send, replies.next_answer
local rawget, setmetatable, type = rawget, setmetatable, type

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

---@param self resty.redis
---@param host string
---@param port? number | string | table the options, after a unix address
---@param options? table
---@return (true | 1)? ok
---@return string? err
local function connect(self, host, port, options)
  local sock = rawget(self, "_sock")
  if not sock then
    return nil, "not initialized"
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

return connect
