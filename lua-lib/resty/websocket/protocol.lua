-- WebSocket frames, as RFC 6455 has them, with the interface of lua-resty-websocket.

---@type resty.WireCrypto
local crypto = ...

local band, byte, char = bit.band, string.byte, string.char

local protocol = { _VERSION = "0.13", new_tab = require "table.new" }

local TYPES = { [0] = "continuation", "text", "binary", [8] = "close", [9] = "ping", [10] = "pong" }
local FINAL, RESERVED, MASKED = 0x80, 0x70, 0x80
local FIRST_CONTROL, MAX_CONTROL_PAYLOAD, MAX_PAYLOAD = 8, 125, 0x7fffffff
---How many more bytes hold the length, by the 7 bits that stand in for it.
local LENGTH_SIZES = { [126] = 2, [127] = 8 }

---@param bytes string
---@return integer
local function big_endian(bytes)
  local value = 0
  for at = 1, #bytes do
    value = value * 256 + byte(bytes, at)
  end
  return value
end

---@param value integer
---@param size integer
---@return string
local function encode(value, size)
  return size == 0 and "" or encode(math.floor(value / 256), size - 1) .. char(value % 256)
end

---@param first integer the frame's first byte
---@return string? problem
local function check_kind(first)
  local opcode = band(first, 0x0f)
  if band(first, RESERVED) ~= 0 then
    return "bad RSV1, RSV2, or RSV3 bits"
  elseif not TYPES[opcode] then
    return opcode < FIRST_CONTROL and "reserved non-control frames" or "reserved control frames"
  end
end

---@param first integer
---@param length integer
---@param max_length integer
---@return string? problem
local function check_length(first, length, max_length)
  local is_control = band(first, FIRST_CONTROL) ~= 0
  if length > MAX_PAYLOAD then
    return "payload len too large"
  elseif is_control and length > MAX_CONTROL_PAYLOAD then
    return "too long payload for control frame"
  elseif is_control and first < FINAL then
    return "fragmented control frame"
  elseif length > max_length then
    return "exceeding max payload len"
  end
end

---Reads until the frame so far is that long.
---@param sock table
---@param input { unread: string }
---@param size integer
---@param step string
---@return string? err
local function fill(sock, input, size, step)
  if #input.unread < size then
    local data, err, partial = sock:receive(size - #input.unread)
    input.unread = input.unread .. (data or partial or "")
    return not data and ("failed to %s: %s"):format(step, err or "unknown") or nil
  end
end

---@param sock table
---@param max_length integer
---@param needs_mask? boolean
---@param input? { unread: string } keeps the start of a frame after a timeout, for the next call to go on with
---@return string? data
---@return string? type
---@return string | integer | nil detail an error, "again" if more fragments follow, or the status code of a close
function protocol.recv_frame(sock, max_length, needs_mask, input)
  input = input or { unread = "" }
  local err = fill(sock, input, 2, "receive the first 2 bytes")
  local first, second = byte(input.unread, 1, 2)
  err = err or check_kind(first) or needs_mask and second < MASKED and "frame unmasked"
  if err then
    return nil, nil, err
  end

  local length = second % MASKED
  local head = 2 + (LENGTH_SIZES[length] or 0)
  if head > 2 then
    err = fill(sock, input, head, ("receive the %d byte payload length"):format(head - 2))
    length = big_endian(input.unread:sub(3, head))
  end
  local start = second >= MASKED and head + 4 or head
  err = err or check_length(first, length, max_length)
  err = err or fill(sock, input, start + length, "read masking-len and payload")
  if err then
    return nil, nil, err
  end

  local data, kind = input.unread:sub(start + 1), TYPES[band(first, 0x0f)]
  data = start > head and crypto.xor(data, input.unread:sub(head + 1, start)) or data
  input.unread = ""
  if kind ~= "close" then
    return data, kind, first < FINAL and "again" or nil
  elseif length == 1 then
    return nil, nil, "close frame with a body must carry a 2-byte status code"
  end
  return data:sub(3), kind, length > 0 and big_endian(data:sub(1, 2)) or nil
end

---@param is_final boolean
---@param opcode integer
---@param length integer
---@param payload string
---@param masks? boolean
---@return string? frame
---@return string? err
function protocol.build_frame(is_final, opcode, length, payload, masks)
  if length > MAX_PAYLOAD then
    return nil, "payload too big"
  end
  local short_length = length < 126 and length or length < 0x10000 and 126 or 127
  local head = char(opcode + (is_final and FINAL or 0), short_length + (masks and MASKED or 0))
    .. encode(length, LENGTH_SIZES[short_length] or 0)
  if not masks then
    return head .. payload
  end
  local mask = crypto.random(4)
  return head .. mask .. crypto.xor(payload, mask)
end

---@param sock table
---@param is_final boolean
---@param opcode integer
---@param payload any
---@param max_length integer
---@param masks? boolean
---@return integer? bytes
---@return string? err
function protocol.send_frame(sock, is_final, opcode, payload, max_length, masks)
  payload = tostring(payload or "")
  if #payload > math.min(max_length, MAX_PAYLOAD) then
    return nil, "payload too big"
  elseif opcode >= FIRST_CONTROL and #payload > MAX_CONTROL_PAYLOAD then
    return nil, "too much payload for control frame"
  elseif opcode >= FIRST_CONTROL and not is_final then
    return nil, "fragmented control frame"
  end
  local bytes, err = sock:send((protocol.build_frame(is_final, opcode, #payload, payload, masks)))
  if not bytes then
    return nil, "failed to send frame: " .. err
  end
  return bytes
end

return protocol
