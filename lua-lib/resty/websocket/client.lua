-- The client's side of a WebSocket, with the interface of lua-resty-websocket.

---@class resty.websocket.Client: resty.websocket.Peer
local client = ...

local random_bytes = require("resty.random").bytes

local NOT_INITIALIZED = "not initialized"

---@class resty.websocket.ConnectOptions
---@field protocols? string | string[]
---@field origin? string
---@field headers? string[] whole lines
---@field host? string
---@field key? string
---@field pool? string
---@field pool_size? integer
---@field backlog? integer
---@field ssl_verify? boolean
---@field server_name? string
---@field client_cert? any
---@field client_priv_key? any

local OPTION_TYPES = {
  { "server_name", "string", "SSL server_name" },
  { "headers", "table", "custom headers" },
  { "host", "string", "custom host header" },
  { "key", "string", "custom Sec-WebSocket-Key" },
}

---@param options? resty.websocket.Options | { send_unmasked: boolean? }
---@return resty.websocket.Client?
---@return string? err
function client.new(_, options)
  local sock, err = ngx.socket.tcp()
  if not sock then
    return nil, err
  end
  local self = client._on(sock, options or {})
  self.sends_masked = not (options and options.send_unmasked)
  return self
end

---@class resty.websocket.Target
---@field uses_tls boolean
---@field host string or `unix:` and a path
---@field port? integer
---@field path string

---@param uri string
---@return resty.websocket.Target?
local function parse_uri(uri)
  local secure, rest = uri:match "^ws(s?)://(.*)"
  if not secure then
    return nil
  end
  local host, path = rest:match "^(unix:[^:]+):(.*)"
  local port
  if not host then
    host = rest:match "^%[[%x:.]+%]" or rest:match "^[^:/?]+"
    if not host then
      return nil
    end
    port, path = rest:match("^:(%d+)(.*)", #host + 1)
    port, path = tonumber(port) or secure == "s" and 443 or 80, path or rest:sub(#host + 1)
  end
  return { uses_tls = secure == "s", host = host, port = port, path = (path:gsub("^/?", "/")) }
end

---@param sock table
---@param target resty.websocket.Target
---@param options resty.websocket.ConnectOptions
---@return string? err
local function start_tls(sock, target, options)
  if options.client_cert then
    local ok, err = sock:setclientcert(options.client_cert, options.client_priv_key)
    if not ok then
      return "failed to set TLS client certificate: " .. err
    end
  end
  local ok, err = sock:sslhandshake(false, options.server_name or options.host or target.host, options.ssl_verify)
  return not ok and "ssl handshake failed: " .. err or nil
end

---@param target resty.websocket.Target
---@param options resty.websocket.ConnectOptions
---@return string[]
local function request_lines(target, options)
  local protocols = type(options.protocols) == "table" and table.concat(options.protocols, ",") or options.protocols
  local lines = {
    "GET " .. target.path .. " HTTP/1.1",
    "Upgrade: websocket",
    "Host: " .. (options.host or target.port and target.host .. ":" .. target.port or "unix_sock"),
    "Sec-WebSocket-Key: " .. (options.key or ngx.encode_base64(random_bytes(16))),
  }
  lines[#lines + 1] = protocols and "Sec-WebSocket-Protocol: " .. protocols or nil
  lines[#lines + 1] = "Sec-WebSocket-Version: 13"
  lines[#lines + 1] = options.origin and "Origin: " .. options.origin or nil
  lines[#lines + 1] = "Connection: Upgrade"
  for _, line in ipairs(options.headers or {}) do
    lines[#lines + 1] = line
  end
  return lines
end

---@param sock table
---@param lines string[]
---@return 1? ok
---@return string? err
---@return string? head
local function shake_hands(sock, lines)
  local sent, err = sock:send(table.concat(lines, "\r\n") .. "\r\n\r\n")
  if not sent then
    return nil, "failed to send the handshake request: " .. err
  end
  local head, failure = sock:receiveuntil "\r\n\r\n"()
  if not head then
    return nil, "failed to receive response header: " .. failure
  elseif not head:find "^%s*HTTP/1%.1%s" then
    return nil, "bad HTTP response status line: " .. head
  end
  return 1, nil, head
end

---@param uri string
---@param options? resty.websocket.ConnectOptions
---@return 1? ok
---@return string? err
---@return string? head the response's, whatever its status; or "connection reused"
function client:connect(uri, options)
  local sock, target = self.sock, parse_uri(uri)
  if not sock or not target then
    return nil, sock and "bad websocket uri" or NOT_INITIALIZED
  end
  options = options or {}
  assert(options.client_priv_key or not options.client_cert, "client_priv_key must be provided with client_cert")
  for _, rule in ipairs(OPTION_TYPES) do
    local name, expected, description = unpack(rule)
    if options[name] and type(options[name]) ~= expected then
      return nil, description .. " must be a " .. expected
    end
  end
  local lines = request_lines(target, options)
  if table.concat(lines):find "[\r\n]" then
    return nil, "line break in the uri or a header"
  end

  local pooling = { pool = options.pool, pool_size = options.pool_size, backlog = options.backlog }
  local arguments = target.port and { target.host, target.port, pooling } or { target.host, pooling }
  local ok, err = sock:connect(unpack(arguments))
  if not ok then
    return nil, "failed to connect: " .. err
  end
  self.unread, self.fatal, self.closed = "", nil, nil
  if sock:getreusedtimes() > 0 then
    return 1, nil, "connection reused"
  end
  err = target.uses_tls and start_tls(sock, target, options)
  if err then
    return nil, err
  end
  return shake_hands(sock, lines)
end

local send_close = client.send_close

---After this, nothing more can be sent.
function client:send_close(code, reason)
  local bytes, err = send_close(self, code, reason)
  self.closed = self.closed or bytes ~= nil
  return bytes, err
end

function client:close()
  if self.fatal or not self.sock then
    return nil, self.fatal and "fatal error already happened" or NOT_INITIALIZED
  end
  if not self.closed then
    local bytes, err = self:send_close()
    if not bytes then
      return nil, "failed to send close frame: " .. err
    end
  end
  return self.sock:close()
end

---@param ... integer the idle time in milliseconds, and the pool's size
function client:set_keepalive(...)
  if not self.sock then
    return nil, NOT_INITIALIZED
  end
  return self.sock:setkeepalive(...)
end

return client
