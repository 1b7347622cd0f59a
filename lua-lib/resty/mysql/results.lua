-- Reads the answer to a query.

---@type resty.mysql.Packets
local packets = ...
local integer, length, receive, text = packets.integer, packets.length, packets.receive, packets.text
local byte, null, tonumber = string.byte, ngx.null, tonumber

local MORE_RESULTS = 8

---The column types that become numbers: decimals, floats, years and the integers but for BIGINT, which may not fit.
local IS_NUMERIC = {}
for _, column_type in ipairs { 0, 1, 2, 3, 4, 5, 9, 13, 246 } do
  IS_NUMERIC[column_type] = true
end

---@param status integer
---@return "again"?
local function sequel(status)
  return bit.band(status, MORE_RESULTS) ~= 0 and "again" or nil
end

---A row that starts with a value of 16 MB has the same first byte, but is longer.
---@param packet string
---@return boolean
local function is_end(packet)
  return byte(packet) == packets.EOF and #packet < 9
end

---@param packet string
---@return table
---@return "again"?
local function summary(packet)
  local result, at = {}, 2
  result.affected_rows, at = length(packet, at)
  result.insert_id, at = length(packet, at)
  result.server_status, result.warning_count = integer(packet, at, 2), integer(packet, at + 2, 2)
  result.message = text(packet, at + 4)
  return result, sequel(result.server_status)
end

---@param packet string
---@return string name
---@return boolean is_numeric
local function column(packet)
  local name, at = nil, 1
  -- The catalog, the database, the table's two names, and then the column's.
  for _ = 1, 5 do
    name, at = text(packet, at)
  end
  local _, details = text(packet, at)
  return name or "", IS_NUMERIC[byte(packet, details + 7)] or false
end

---@param packet string
---@param keys (string | integer)[]
---@param is_numeric boolean[]
---@return table
local function row(packet, keys, is_numeric)
  local values, at = {}, 1
  for index = 1, #keys do
    local value
    value, at = text(packet, at)
    values[keys[index]] = value == nil and null or is_numeric[index] and tonumber(value) or value
  end
  return values
end

---@param db resty.mysql
---@param count integer of columns
---@return table? rows
---@return string? err or "again"
---@return integer? code
---@return string? sqlstate
local function result_set(db, count)
  local keys, is_numeric, rows = {}, {}, nil
  while true do
    local packet, err = receive(db)
    if not packet then
      return nil, err
    elseif byte(packet) == packets.ERROR then
      return packets.failure(packet)
    elseif #keys < count then
      local index = #keys + 1
      local name, numeric = column(packet)
      keys[index], is_numeric[index] = db.compact and index or name, numeric
    elseif is_end(packet) then
      if rows then
        return rows, sequel(integer(packet, 4, 2))
      end
      rows = {}
    elseif rows then
      rows[#rows + 1] = row(packet, keys, is_numeric)
    else
      return nil, "unexpected packet type DATA while eof packet is expected"
    end
  end
end

---@param db resty.mysql
---@return table? result
---@return string? err or "again"
---@return integer? code given when the server refused, and is ready for another query
---@return string? sqlstate
return function(db)
  local packet, err = receive(db)
  if not packet then
    return nil, err
  end
  local kind = byte(packet)
  if kind == packets.ERROR then
    return packets.failure(packet)
  elseif kind == packets.OK then
    return summary(packet)
  elseif kind == packets.LOCAL_FILE then
    return nil, "packet type LOCALINFILE not supported"
  end
  return result_set(db, length(packet, 1))
end
