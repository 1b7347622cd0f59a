-- What a WebSocket's server and client have in common. Each runs this file for a class of its own.

local protocol = require "resty.websocket.protocol"

local FATAL, NOT_INITIALIZED = "fatal error already happened", "not initialized yet"
local DEFAULT_MAX_PAYLOAD = 65535
local CLOSE = 8

---@class resty.websocket.Options
---@field max_payload_len? integer the default for the next two
---@field max_recv_len? integer
---@field max_send_len? integer
---@field timeout? integer

---@class resty.websocket.Peer
---@field sock table
---@field max_recv_len integer
---@field max_send_len integer
---@field sends_masked? boolean
---@field needs_mask? boolean
---@field unread string the start of a frame that a timeout cut short
---@field fatal? boolean
---@field closed? boolean
local Peer = { _VERSION = protocol._VERSION }
local metatable = { __index = Peer }

---@param sock table
---@param options resty.websocket.Options
---@return resty.websocket.Peer
function Peer._on(sock, options)
  if options.timeout then
    sock:settimeout(options.timeout)
  end
  local max_length = options.max_payload_len or DEFAULT_MAX_PAYLOAD
  return setmetatable({
    sock = sock,
    max_recv_len = options.max_recv_len or max_length,
    max_send_len = options.max_send_len or max_length,
    unread = "",
  }, metatable)
end

---@param milliseconds integer
function Peer:set_timeout(milliseconds)
  if not self.sock then
    return nil, nil, NOT_INITIALIZED
  end
  return self.sock:settimeout(milliseconds)
end

---@return string? data
---@return string? type
---@return any detail an error, "again" if more fragments follow, or the status code of a close
function Peer:recv_frame()
  if self.fatal or not self.sock then
    return nil, nil, self.fatal and FATAL or NOT_INITIALIZED
  end
  local data, kind, detail = protocol.recv_frame(self.sock, self.max_recv_len, self.needs_mask, self)
  if not data and not detail:find ": timeout$" then
    self.fatal = true
  end
  return data, kind, detail
end

---@param self resty.websocket.Peer
---@param is_final boolean
---@param opcode integer
---@param payload any
---@return integer? bytes
---@return string? err
local function send_frame(self, is_final, opcode, payload)
  if self.fatal or self.closed or not self.sock then
    return nil, self.fatal and FATAL or self.closed and "already closed" or NOT_INITIALIZED
  end
  local bytes, err = protocol.send_frame(self.sock, is_final, opcode, payload, self.max_send_len, self.sends_masked)
  if not bytes then
    self.fatal = true
  end
  return bytes, err
end
Peer.send_frame = send_frame

for name, opcode in pairs { continue = 0, text = 1, binary = 2, ping = 9, pong = 10 } do
  Peer["send_" .. name] = function(self, data)
    return send_frame(self, true, opcode, data)
  end
end

---@param code? integer
---@param reason? string
---@return integer? bytes
---@return string? err
function Peer:send_close(code, reason)
  if code and (type(code) ~= "number" or code > 0x7fff) then
    return nil, "bad status code"
  end
  local payload = code and string.char(bit.band(bit.rshift(code, 8), 0xff), bit.band(code, 0xff)) .. (reason or "")
  return send_frame(self, true, CLOSE, payload)
end

return Peer
