-- A DNS client on cosockets, with the interface of lua-resty-dns.

---@type resty.dns.Message
local message = ...

local random_bytes = require("resty.random").bytes

local NOT_INITIALIZED = "not initialized"
local MAX_DATAGRAM = 4096
---How many answers to other queries one try passes over.
local MAX_STRAYS = 128

---@class resty.dns.QueryOptions
---@field qtype? integer
---@field authority_section? boolean
---@field additional_section? boolean

---@class resty.dns.Resolver
---@field servers? [string, integer][]
---@field socks? table[] a UDP socket for each server
---@field tcp_sock? table
---@field cur? integer the server whose turn is next
---@field retrans? integer
---@field no_recurse? boolean
---@field _id? integer fixes the queries' id
local resolver = { _VERSION = "0.23", CLASS_IN = 1, SECTION_AN = 1, SECTION_NS = 2, SECTION_AR = 3 }
for name, number in pairs(message.TYPES) do
  resolver["TYPE_" .. name] = number
end
local metatable = { __index = resolver }

---@param options table with `nameservers`, and perhaps `retrans`, `timeout`, `no_recurse` and `no_random`
---@return resty.dns.Resolver?
---@return string? err
function resolver.new(_, options)
  if not options then
    return nil, "no options table specified"
  elseif not options.nameservers or #options.nameservers == 0 then
    return nil, "no nameservers specified"
  end
  local self = setmetatable({ servers = {}, socks = {}, tcp_sock = ngx.socket.tcp() }, metatable)
  for index, server in ipairs(options.nameservers) do
    self.servers[index] = type(server) == "table" and { server[1], server[2] or 53 } or { server, 53 }
    self.socks[index] = ngx.socket.udp()
    local ok, err = self.socks[index]:setpeername(unpack(self.servers[index]))
    if not ok then
      return nil, "failed to set peer name: " .. err
    end
  end
  self.cur = options.no_random and 1 or math.random(#self.servers)
  self.retrans, self.no_recurse = options.retrans or 5, options.no_recurse
  self:set_timeout(options.timeout or 2000)
  return self
end

function resolver:destroy()
  for _, sock in ipairs(self.socks or {}) do
    sock:close()
  end
  if self.tcp_sock then
    self.tcp_sock:close()
  end
  self.servers, self.socks, self.tcp_sock, self.cur, self.retrans, self.no_recurse = nil, nil, nil, nil, nil, nil
end

---@param milliseconds integer
---@return nil
---@return string? err
function resolver:set_timeout(milliseconds)
  if not self.socks then
    return nil, NOT_INITIALIZED
  end
  for _, sock in ipairs(self.socks) do
    sock:settimeout(milliseconds)
  end
  self.tcp_sock:settimeout(milliseconds)
end

---@class resty.dns.Query
---@field id integer
---@field bytes string
---@field options resty.dns.QueryOptions

---@param self resty.dns.Resolver
---@param name string
---@param options? resty.dns.QueryOptions
---@return resty.dns.Query?
---@return string? err
local function new_query(self, name, options)
  if not self.socks then
    return nil, NOT_INITIALIZED
  end
  local high, low = random_bytes(2):byte(1, 2)
  local id = self._id or high * 256 + low
  local bytes, err = message.query(id, name, options and options.qtype or resolver.TYPE_A, not self.no_recurse)
  return bytes and { id = id, bytes = bytes, options = options or {} }, err
end

---@param self resty.dns.Resolver
---@return integer server
local function take_turn(self)
  local turn = self.cur
  self.cur = turn % #self.servers + 1
  return turn
end

---@param step string what could not be done, up to the word "server"
---@param server [string, integer]
---@param err string
---@return nil
---@return string
local function failure(step, server, err)
  return nil, ("failed to %s server %s:%s: %s"):format(step, server[1], server[2], err)
end

---@param self resty.dns.Resolver
---@param turn integer
---@param query resty.dns.Query
---@return table? answers
---@return string? err
local function ask_over_tcp(self, turn, query)
  local sock, server = self.tcp_sock, self.servers[turn]
  local data, err = sock:connect(server[1], server[2])
  if not data then
    return failure("connect to TCP", server, err)
  end
  data, err = sock:send(message.short(#query.bytes) .. query.bytes)
  if not data then
    return failure("send query to TCP", server, err)
  end
  data, err = sock:receive(2)
  if not data then
    return failure("receive the reply length field from TCP", server, err)
  end
  data, err = sock:receive(data:byte(1) * 256 + data:byte(2))
  if not data then
    return failure("receive the reply message body from TCP", server, err)
  end
  sock:close()
  data, err = message.parse(data, query.id, query.options)
  if not data then
    return failure("parse the reply from the TCP", server, err)
  end
  return data
end

---@param self resty.dns.Resolver
---@param turn integer
---@param query resty.dns.Query
---@return table? answers
---@return string? err
local function ask_over_udp(self, turn, query)
  local sock, server = self.socks[turn], self.servers[turn]
  local data, err = sock:send(query.bytes)
  if not data then
    return failure("send request to UDP", server, err)
  end
  for _ = 1, MAX_STRAYS do
    data, err = sock:receive(MAX_DATAGRAM)
    if not data then
      return failure("receive reply from UDP", server, err)
    end
    data, err = message.parse(data, query.id, query.options)
    if err == "truncated" then
      return ask_over_tcp(self, turn, query)
    elseif err ~= "id mismatch" then
      break
    end
  end
  return data, err
end

---@param name string
---@param options? resty.dns.QueryOptions
---@param tries? string[] gets the error of each try that fails
---@return table? answers a list of records, with `errcode` and `errstr` if the server gave an error
---@return string? err
---@return string[]? tries
function resolver:query(name, options, tries)
  local query, err = new_query(self, name, options)
  if not query then
    return nil, err
  end
  local errors = tries or {}
  errors[1] = nil
  for try = 1, self.retrans do
    local answers
    answers, err = ask_over_udp(self, take_turn(self), query)
    if answers then
      return answers, nil, tries
    end
    errors[try], errors[try + 1] = err, nil
  end
  return nil, err, tries
end

---@param name string
---@param options? resty.dns.QueryOptions
---@return table? answers
---@return string? err
function resolver:tcp_query(name, options)
  local query, err = new_query(self, name, options)
  if not query then
    return nil, err
  end
  return ask_over_tcp(self, take_turn(self), query)
end

---Shortens the first run of zero groups to `::`.
---@param address string
---@return string
function resolver.compress_ipv6_addr(address)
  local before, after = (":" .. address .. ":"):match "^(.-):0:(.*)"
  if not before then
    return address
  end
  while after:find "^0:" do
    after = after:sub(3)
  end
  return before:sub(2) .. "::" .. after:sub(1, -2)
end

---@param address string
---@return string address with all eight groups
function resolver.expand_ipv6_addr(address)
  local before, after = address:match "^(.-)::(.*)"
  if not before then
    return address
  end
  local _, colons = address:gsub(":", "")
  return (before == "" and "0" or before) .. ":" .. ("0:"):rep(8 - colons) .. (after == "" and "0" or after)
end

---@param address string
---@return string name the one that has the address's PTR record
function resolver.arpa_str(address)
  if not address:find ":" then
    return (address:gsub("^(%d+)%.(%d+)%.(%d+)%.(%d+)", "%4.%3.%2.%1.in-addr.arpa"))
  end
  local digits = resolver.expand_ipv6_addr(address):gsub("([^:]+):?", function(group)
    return ("0000" .. group):sub(-4)
  end)
  return digits:reverse():gsub(".", "%0.") .. "ip6.arpa"
end

---@param address string
function resolver:reverse_query(address)
  return self:query(resolver.arpa_str(address), { qtype = resolver.TYPE_PTR })
end

return resolver
