-- A client for MySQL and MariaDB on cosockets, with the interface of lua-resty-mysql.

---@type resty.mysql.Packets, function, function, table<string, integer>
local packets, log_in, read_result, CHARSETS = ...

-- Errors quote these numbers.
local READY, AWAITING_RESULT = 1, 2
local QUIT, QUERY = "\1", "\3"
local NOT_INITIALIZED = "not initialized"

---@class resty.mysql.Options
---@field host? string
---@field port? integer
---@field path? string of a unix socket, in place of the host
---@field database? string
---@field user? string
---@field password? string
---@field charset? string
---@field max_packet_size? integer of a row or any other packet from the server; 1 MB by default
---@field ssl? boolean
---@field ssl_verify? boolean
---@field pool? string
---@field pool_size? integer
---@field backlog? integer
---@field compact_arrays? boolean gives each row as a list

---@class resty.mysql
---@field sock table
---@field state? integer nothing unless it is connected
---@field compact? boolean
---@field user string
---@field database string
---@field packet_no integer that of the latest packet, either way
---@field protocol_ver? integer
---@field _server_ver? string
---@field _max_packet_size integer
local mysql = { _VERSION = "0.29" }
local metatable = { __index = mysql }

---@return resty.mysql?
---@return string? err
function mysql.new()
  local sock, err = ngx.socket.tcp()
  if not sock then
    return nil, err
  end
  return setmetatable({ sock = sock, packet_no = -1 }, metatable)
end

---@param db resty.mysql
---@param options resty.mysql.Options
---@return any ok
---@return string? err
local function open(db, options)
  local port = options.port or 3306
  local address = options.host and options.host .. ":" .. port or options.path
  -- A caller that asks for TLS never gets a pooled connection that has less.
  local security = options.ssl_verify and ":verified" or options.ssl and ":tls" or ""
  local pooling = {
    pool = options.pool or db.user .. ":" .. db.database .. ":" .. address .. security,
    pool_size = options.pool_size,
    backlog = options.backlog,
  }
  if options.host then
    return db.sock:connect(options.host, port, pooling)
  end
  return db.sock:connect("unix:" .. address, pooling)
end

---@param options resty.mysql.Options
---@return 1? ok
---@return string? err
---@return integer? code
---@return string? sqlstate
function mysql:connect(options)
  local charset = CHARSETS[options.charset or "_default"]
  if not self.sock then
    return nil, NOT_INITIALIZED
  elseif not charset then
    return nil, "charset '" .. options.charset .. "' is not supported"
  elseif not options.host and not options.path then
    return nil, 'neither "host" nor "path" options are specified'
  end
  self.state, self.user, self.database = nil, options.user or "", options.database or ""
  self.compact, self._max_packet_size = options.compact_arrays, options.max_packet_size or 1024 * 1024
  local connected, failure = open(self, options)
  if not connected then
    return nil, "failed to connect: " .. failure
  end
  if self.sock:getreusedtimes() == 0 then
    local ok, err, code, sqlstate = log_in(self, options, charset)
    if not ok then
      return nil, err, code, sqlstate
    end
  end
  self.state = READY
  return 1
end

---@param db resty.mysql
---@param command string
---@return integer? bytes
---@return string? err
local function send_command(db, command)
  db.packet_no = -1
  return packets.send(db, command)
end

---@param query string
---@return integer? bytes
---@return string? err
local function send_query(self, query)
  if self.state ~= READY then
    return nil, "cannot send query in the current context: " .. tostring(self.state)
  end
  local bytes, err = send_command(self, QUERY .. query)
  if not bytes then
    return nil, err
  end
  self.state = AWAITING_RESULT
  return bytes
end

---@return table? result rows, or the summary of a statement that has none
---@return string? err "again" if another result follows
---@return integer? code
---@return string? sqlstate
local function next_result(self)
  if self.state ~= AWAITING_RESULT then
    return nil, "cannot read result in the current context: " .. tostring(self.state)
  end
  local result, err, code, sqlstate = read_result(self)
  if code then
    self.state = READY
    return nil, err, code, sqlstate
  elseif err then
    return result, err
  end
  self.state = READY
  return result
end

mysql.send_query, mysql.read_result = send_query, next_result

---Sends a query, and gives its first result.
---@param query string
---@overload fun(self: resty.mysql, query: string, estimated_rows?: integer): table?, string?, integer?, string?
function mysql:query(query)
  local bytes, err = send_query(self, query)
  if not bytes then
    return nil, "failed to send query: " .. err
  end
  return next_result(self)
end

---@param value boolean
function mysql:set_compact_arrays(value)
  self.compact = value
end

---@return string? version nothing for a connection from the pool
function mysql:server_ver()
  return self._server_ver
end

---@param milliseconds integer
function mysql:set_timeout(milliseconds)
  if not self.sock then
    return nil, NOT_INITIALIZED
  end
  return self.sock:settimeout(milliseconds)
end

function mysql:get_reused_times()
  if not self.sock then
    return nil, NOT_INITIALIZED
  end
  return self.sock:getreusedtimes()
end

---@param ... integer the idle time in milliseconds, and the pool's size
function mysql:set_keepalive(...)
  if not self.sock then
    return nil, NOT_INITIALIZED
  elseif self.state ~= READY then
    return nil, "cannot be reused in the current connection state: " .. tostring(self.state)
  end
  self.state = nil
  return self.sock:setkeepalive(...)
end

function mysql:close()
  if not self.sock then
    return nil, NOT_INITIALIZED
  elseif not self.state then
    return self.sock:close()
  end
  self.state = nil
  local bytes, err = send_command(self, QUIT)
  if not bytes then
    return nil, err
  end
  return self.sock:close()
end

return mysql
