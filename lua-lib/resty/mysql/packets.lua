-- The packets of MySQL's protocol, and the numbers and strings in them.

local byte, char, sub = string.byte, string.char, string.sub
local floor = math.floor

---A payload of this size goes on in the next packet.
local FULL = 0xffffff
local LENGTH_SIZES = { [0xfc] = 2, [0xfd] = 3, [0xfe] = 8 }

---@class resty.mysql.Packets
local packets = { OK = 0x00, MORE_DATA = 0x01, LOCAL_FILE = 0xfb, EOF = 0xfe, ERROR = 0xff }

---Reads a little-endian integer. Bytes past the end count as 0.
---@param data string
---@param at integer
---@param size integer
---@return integer
local function integer(data, at, size)
  local value = 0
  for index = at + size - 1, at, -1 do
    value = value * 256 + (byte(data, index) or 0)
  end
  return value
end
packets.integer = integer

---@param value integer
---@param size integer
---@return string
local function encode_integer(value, size)
  return size == 0 and "" or char(value % 256) .. encode_integer(floor(value / 256), size - 1)
end
packets.encode_integer = encode_integer

---Reads a length-encoded integer.
---@param data string
---@param at integer
---@return integer? value nothing for NULL, or at the end
---@return integer next
local function length(data, at)
  local first = byte(data, at)
  if first and first < 0xfb then
    return first, at + 1
  end
  local size = LENGTH_SIZES[first]
  return size and integer(data, at + 1, size), at + 1 + (size or 0)
end
packets.length = length

---Reads a length-encoded string.
---@param data string
---@param at integer
---@return string? value nothing for NULL, or at the end
---@return integer next
function packets.text(data, at)
  local size, start = length(data, at)
  if not size then
    return nil, start
  end
  return sub(data, start, start + size - 1), start + size
end

---@param text string of less than 64 KB
---@return string
function packets.encode_text(text)
  return (#text < 0xfb and char(#text) or "\xfc" .. encode_integer(#text, 2)) .. text
end

---What a function returns for the server's error packet.
---@param packet string
---@return nil
---@return string message
---@return integer code
---@return string? sqlstate
function packets.failure(packet)
  local sqlstate = packet:match("^#(.....)", 4)
  return nil, sub(packet, sqlstate and 10 or 4), integer(packet, 2, 2), sqlstate
end

---@param db resty.mysql
---@param payload string
---@return integer? bytes
---@return string? err
function packets.send(db, payload)
  local pieces = {}
  for start = 1, #payload + 1, FULL do
    local piece = sub(payload, start, start + FULL - 1)
    db.packet_no = (db.packet_no + 1) % 256
    pieces[#pieces + 1] = encode_integer(#piece, 3) .. char(db.packet_no) .. piece
  end
  return db.sock:send(pieces)
end

---@param db resty.mysql
---@return string? payload
---@return string? err
function packets.receive(db)
  local sock, payload = db.sock, ""
  repeat
    local head, err = sock:receive(4)
    if not head then
      return nil, "failed to receive packet header: " .. err
    end
    local size = integer(head, 1, 3)
    if #payload + size == 0 then
      return nil, "empty packet"
    elseif #payload + size > db._max_packet_size then
      return nil, "packet size too big: " .. #payload + size
    end
    db.packet_no = byte(head, 4)
    local piece, failure = sock:receive(size)
    if not piece then
      return nil, "failed to read packet content: " .. failure
    end
    payload = payload .. piece
  until size < FULL
  return payload
end

return packets
