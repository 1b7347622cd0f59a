-- DNS messages, as RFC 1035 has them.

local char, concat = string.char, table.concat

---@class resty.dns.Message
local message = {
  TYPES = { A = 1, NS = 2, CNAME = 5, SOA = 6, PTR = 12, MX = 15, TXT = 16, AAAA = 28, SRV = 33, SPF = 99 },
}
local TYPES = message.TYPES

local INTERNET = 1
local IS_RESPONSE, IS_TRUNCATED, WANTS_RECURSION = 0x8000, 0x200, 0x100
local MAX_LABEL, MAX_POINTERS = 63, 128
local ERRORS = { "format error", "server failure", "name error", "not implemented", "refused" }

---@param value integer
---@return string
local function short(value)
  return char(bit.rshift(value, 8), bit.band(value, 0xff))
end
message.short = short

---@param id integer
---@param name string
---@param record_type integer
---@param recurses boolean
---@return string? query
---@return string? err
function message.query(id, name, record_type, recurses)
  local labels = {}
  for label in (name == "" and "" or name:gsub("%.?$", ".", 1)):gmatch "([^.]*)%." do
    if label == "" or #label > MAX_LABEL then
      return nil, "bad name"
    end
    labels[#labels + 1] = char(#label) .. label
  end
  local head = short(id) .. short(recurses and WANTS_RECURSION or 0) .. short(1) .. ("\0"):rep(6)
  return head .. concat(labels) .. "\0" .. short(record_type) .. short(INTERNET)
end

---Its methods raise what is wrong with the message.
---@class resty.dns.Reader
---@field data string
---@field at integer
local Reader = {}
Reader.__index = Reader

---@param problem string
local function fail(problem, ...)
  error({ problem = problem:format(...) })
end

---@param size integer
---@return string
function Reader:bytes(size)
  self.at = self.at + size
  return self.at <= #self.data + 1 and self.data:sub(self.at - size, self.at - 1) or fail "truncated"
end

---@param size integer
---@return integer value which at 32 bits is signed, as in lua-resty-dns
function Reader:integer(size)
  local value = 0
  for byte in self:bytes(size):gmatch "." do
    value = bit.lshift(value, 8) + byte:byte()
  end
  return value
end

---@return string
function Reader:name()
  local labels, pointers, resume_at = {}, 0, nil
  local size = self:integer(1)
  while size > 0 do
    if size <= MAX_LABEL then
      labels[#labels + 1] = self:bytes(size)
    elseif pointers == MAX_POINTERS then
      fail "too many pointers in a name"
    else
      local offset = size % 64 * 256 + self:integer(1)
      pointers, resume_at, self.at = pointers + 1, resume_at or self.at, offset + 1
    end
    size = self:integer(1)
  end
  self.at = resume_at or self.at
  return concat(labels, ".")
end

---@alias resty.dns.Data fun(reader: resty.dns.Reader, record: table, size: integer)

---@param type_name string
---@param count integer of groups
---@param group_size integer
---@param format string
---@param separator string
---@return resty.dns.Data
local function address(type_name, count, group_size, format, separator)
  return function(reader, record, size)
    if size ~= count * group_size then
      fail("bad %s record value length: %d", type_name, size)
    end
    local groups = {}
    for index = 1, count do
      groups[index] = format:format(reader:integer(group_size))
    end
    record.address = concat(groups, separator)
  end
end

---Data that is some 16-bit numbers and then a name.
---@param type_name string
---@param name_field string
---@param ... string the numbers' fields
---@return resty.dns.Data
local function named(type_name, name_field, ...)
  local number_fields = { ... }
  return function(reader, record, size)
    if #number_fields > 0 and size <= 2 * #number_fields then
      fail("bad %s record value length: %d", type_name, size)
    end
    local start = reader.at
    for _, field in ipairs(number_fields) do
      record[field] = reader:integer(2)
    end
    record[name_field] = reader:name()
    if reader.at - start ~= size then
      fail("bad %s record length: %d ~= %d", type_name == "SRV" and "srv" or "cname", reader.at - start, size)
    end
  end
end

---One string, or a list if there are several.
---@param field string
---@return resty.dns.Data
local function strings(field)
  return function(reader, record, size)
    local data, list, at = reader:bytes(size), {}, 1
    while at <= size do
      list[#list + 1] = data:sub(at + 1, at + data:byte(at))
      at = at + 1 + data:byte(at)
    end
    record[field] = #list > 1 and list or list[1] or ""
  end
end

---@type table<integer, resty.dns.Data>
local DATA = {
  [TYPES.A] = address("A", 4, 1, "%d", "."),
  [TYPES.AAAA] = address("AAAA", 8, 2, "%x", ":"),
  [TYPES.CNAME] = named("CNAME", "cname"),
  [TYPES.NS] = named("NS", "nsdname"),
  [TYPES.PTR] = named("PTR", "ptrdname"),
  [TYPES.MX] = named("MX", "exchange", "preference"),
  [TYPES.SRV] = named("SRV", "target", "priority", "weight", "port"),
  [TYPES.TXT] = strings "txt",
  [TYPES.SPF] = strings "spf",
  [TYPES.SOA] = function(reader, record)
    record.mname = reader:name()
    record.rname = reader:name()
    for _, field in ipairs { "serial", "refresh", "retry", "expire", "minimum" } do
      record[field] = reader:integer(4)
    end
  end,
}

---@param section integer
---@return table
function Reader:record(section)
  local record = { section = section, name = self:name(), type = self:integer(2), class = self:integer(2) }
  record.ttl = self:integer(4)
  local size = self:integer(2)
  if DATA[record.type] then
    DATA[record.type](self, record, size)
  else
    record.rdata = self:bytes(size)
  end
  return record
end

---@param id integer
---@param is_wanted boolean[] for each section up to the last that is
---@return table
function Reader:response(id, is_wanted)
  local its_id, flags, questions = self:integer(2), self:integer(2), self:integer(2)
  local counts = { self:integer(2), self:integer(2), self:integer(2) }
  if its_id ~= id then
    fail "id mismatch"
  elseif bit.band(flags, IS_RESPONSE) == 0 then
    fail "bad QR flag in the DNS response"
  elseif bit.band(flags, IS_TRUNCATED) ~= 0 then
    fail "truncated"
  elseif questions ~= 1 then
    fail("bad number of questions in DNS response: %d", questions)
  end
  local _, _, class = self:name(), self:integer(2), self:integer(2)
  if class ~= INTERNET then
    fail("unknown query class %d in DNS response", class)
  end
  local code = flags % 16
  local answers = code == 0 and {} or { errcode = code, errstr = ERRORS[code] or "unknown" }
  for section, is_kept in ipairs(is_wanted) do
    for _ = 1, counts[section] do
      local record = self:record(section)
      answers[#answers + 1] = is_kept and record or nil
    end
  end
  return answers
end

---@param data string
---@param id integer that of the query
---@param options resty.dns.QueryOptions
---@return table? answers
---@return string? err
function message.parse(data, id, options)
  local authority = options.authority_section or options.qtype == TYPES.SOA
  local is_wanted = options.additional_section and { true, authority, true } or { true, authority or nil }
  local ok, result = pcall(Reader.response, setmetatable({ data = data, at = 1 }, Reader), id, is_wanted)
  if ok then
    return result
  end
  return nil, type(result) == "table" and result.problem or error(result, 0)
end

return message
