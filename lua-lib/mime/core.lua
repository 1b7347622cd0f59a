-- LuaSocket's `mime.core`. Each function takes what the last call left over and the next chunk, or nil at the end. It
-- gives the output, and what it leaves over.

local encode_base64, decode_base64 = ngx.encode_base64, ngx.decode_base64

local CRLF, SOFT_BREAK = "\r\n", "=\r\n"
local LINE_LENGTH = 76

local mime = { _VERSION = "MIME 1.0.3" }

---@param convert fun(text: string, marker: string?): string, string the output, and an end too short to convert
---@param finish? fun(rest: string): string what that end becomes when nothing follows
---@return fun(left: string?, chunk: string?, marker: string?): string?, string?
local function codec(convert, finish)
  return function(left, chunk, marker)
    if left == nil then
      return nil, nil
    end
    local output, rest = convert(left .. (chunk or ""), marker)
    if chunk ~= nil then
      return output, rest
    end
    output = output .. (finish and finish(rest) or "")
    return output ~= "" and output or nil, nil
  end
end

mime.b64 = codec(function(text)
  local whole = #text - #text % 3
  return encode_base64(text:sub(1, whole)), text:sub(whole + 1)
end, encode_base64)

---@param group string four characters
---@return string
local function decode_padded(group)
  local length = group:sub(3, 3) == "=" and 1 or group:sub(4) == "=" and 2 or 3
  return decode_base64((group:gsub("=", "A"))):sub(1, length)
end

mime.unb64 = codec(function(text)
  text = text:gsub("[^%w+/=]+", "")
  local whole = #text - #text % 4
  local padding = math.min(text:find("=", 1, true) or math.huge, whole + 1) - 1
  local plain = padding - padding % 4
  local padded = text:sub(plain + 1, whole):gsub("....", decode_padded)
  return decode_base64(text:sub(1, plain)) .. padded, text:sub(whole + 1)
end)

---@param char string
---@return string
local function quote(char)
  return ("=%02X"):format(char:byte())
end

---@param line string
---@return string
local function quote_line(line)
  return (line:gsub("[^\t -<>-~]", quote))
end

mime.qp = codec(function(text, marker)
  -- A blank's fate depends on the two bytes after it, and a carriage return's on one.
  local rest = text:sub(-2):match "[ \t].?$" or text:sub(-1):match "\r" or ""
  local lines, at = {}, 1
  for line_end, next_line in text:gmatch "()\r\n()" do
    lines[#lines + 1] = quote_line(text:sub(at, line_end - 1)):gsub("[ \t]$", quote)
    at = next_line
  end
  lines[#lines + 1] = quote_line(text:sub(at, #text - #rest))
  return table.concat(lines, marker or CRLF), rest
end, function(rest)
  return rest ~= "" and rest:gsub("[^!-<>-~]", quote) .. SOFT_BREAK or ""
end)

mime.unqp = codec(function(text)
  local pieces, at = {}, 1
  while true do
    local special = text:find("[=\r]", at) or #text + 1
    pieces[#pieces + 1] = text:sub(at, special - 1):gsub("[^\t -~]", "")
    local unit = text:match("^=..", special) or text:match("^\r.", special)
    if not unit then
      return table.concat(pieces), text:sub(special)
    elseif unit:find "^=%x%x" then
      pieces[#pieces + 1] = string.char(tonumber(unit:sub(2), 16))
    elseif unit == CRLF or #unit == 3 and unit ~= SOFT_BREAK then
      pieces[#pieces + 1] = unit
    end
    at = special + #unit
  end
end)

---@param line_break string
---@param room_for table<string, integer> the room that a character needs on the line
---@param room_for_others integer
---@return fun(room: integer, chunk: string?, length: integer?): string?, integer
local function wrapper(line_break, room_for, room_for_others)
  return function(room, chunk, length)
    length = length or LINE_LENGTH
    if chunk == nil then
      return room < length and line_break or nil, length
    end
    local output = string.gsub(chunk, ".", function(char)
      if char == "\r" then
        return ""
      elseif char == "\n" then
        room = length
        return CRLF
      elseif room < (room_for[char] or room_for_others) then
        room = length - 1
        return line_break .. char
      end
      room = room - 1
    end)
    return output, room
  end
end

mime.wrp = wrapper(CRLF, {}, 1)
mime.qpwrp = wrapper(SOFT_BREAK, { ["="] = 4 }, 2)

---Turns each line end into the marker.
---@param last integer the byte that ended the last chunk, if it may be half of a line end; else 0
---@param chunk string?
---@param marker string?
---@return string?, integer
function mime.eol(last, chunk, marker)
  if chunk == nil then
    return nil, 0
  end
  local last_at = 0
  local output = string.gsub(chunk, "()([\r\n])", function(at, char)
    local previous = at == last_at + 1 and (last == 10 or last == 13) and last
    last, last_at = previous and 0 or char:byte(), at
    return previous and previous ~= char:byte() and "" or marker or CRLF
  end)
  return output, last_at == #chunk and last or 0
end

---Doubles each dot that starts a line, for SMTP.
---@param matched integer how many bytes of a line end the last chunk ended with
---@param chunk string?
---@return string?, integer
function mime.dot(matched, chunk)
  if chunk == nil then
    return nil, 2
  end
  local text = CRLF:sub(1, matched) .. chunk
  return text:gsub("\r\n%.", "%0."):sub(matched + 1), text:sub(-2) == CRLF and 2 or text:sub(-1) == "\r" and 1 or 0
end

return mime
