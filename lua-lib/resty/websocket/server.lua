-- The server's side of a WebSocket, with the interface of lua-resty-websocket.

---@class resty.websocket.Server: resty.websocket.Peer
local server = ...

local KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

---@return fun(name: string): string? header gives the first value of one of the request's headers
local function request_headers()
  local headers = ngx.req.get_headers()
  return function(name)
    local value = headers[name]
    return type(value) == "table" and value[1] or value
  end
end

---@param header fun(name: string): string?
---@return string? problem
local function check_request(header)
  if ngx.req.http_version() ~= 1.1 then
    return "bad http version"
  elseif (header "upgrade" or ""):lower() ~= "websocket" then
    return 'bad "upgrade" request header: ' .. tostring(header "upgrade")
  elseif not (header "connection" or ""):lower():find "upgrade" then
    return 'bad "connection" request header'
  elseif not header "sec-websocket-key" then
    return 'bad "sec-websocket-key" request header'
  elseif header "sec-websocket-version" ~= "13" then
    return 'bad "sec-websocket-version" request header'
  end
end

---@param header fun(name: string): string?
---@return string? problem
local function accept(header)
  local protocols = header "sec-websocket-protocol"
  if protocols then
    ngx.header["Sec-WebSocket-Protocol"] = protocols
  end
  ngx.header["Upgrade"] = "websocket"
  ngx.header["Sec-WebSocket-Accept"] = ngx.encode_base64(ngx.sha1_bin(header "sec-websocket-key" .. KEY_SUFFIX))
  ngx.header["Content-Type"] = nil
  ngx.status = ngx.HTTP_SWITCHING_PROTOCOLS
  local ok, err = ngx.send_headers()
  if not ok then
    return "failed to send response header: " .. (err or "unknown")
  end
  ok, err = ngx.flush(true)
  return not ok and "failed to flush response header: " .. (err or "unknown") or nil
end

---Answers the running request's handshake.
---@param options? resty.websocket.Options | { send_masked: boolean? }
---@return resty.websocket.Server?
---@return string? err
function server.new(_, options)
  if ngx.headers_sent then
    return nil, "response header already sent"
  end
  ngx.req.read_body()
  local header = request_headers()
  local problem = check_request(header) or accept(header)
  if problem then
    return nil, problem
  end
  local sock, err = ngx.req.socket(true)
  if not sock then
    return nil, err
  end
  local self = server._on(sock, options or {})
  self.needs_mask, self.sends_masked = true, options and options.send_masked
  return self
end

return server
