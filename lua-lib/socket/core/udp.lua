-- LuaSocket's UDP objects, which `setpeername` connects and disconnects.

---@type socket.Driver, socket.Object
local _, object = ...
local ask, check_string = object.ask, object.check_string

local UNCONNECTED, CONNECTED = "udp{unconnected}", "udp{connected}"
local DEFAULT_SIZE = 8192

local udp = {}

local OPTIONS = {
  broadcast = false,
  reuseaddr = false,
  ["ip-multicast-loop"] = true,
  ["ip-multicast-ttl"] = 1,
  ["recv-buffer-size"] = 0,
  ["send-buffer-size"] = 0,
}

function udp:setsockname(host, port)
  local state = object.state(self, UNCONNECTED)
  if select(2, ask(state, "localName")) then
    return nil, "Invalid argument"
  end
  return object.try_addresses(state, "bindUdp", host, port)
end

function udp:setpeername(host, port)
  local state = object.state(self)
  if host == "*" then
    ask(state, "setPeer")
    object.become(self, UNCONNECTED)
    return 1
  end
  local ok, err = object.try_addresses(state, "setPeer", host, port)
  object.become(self, ok and CONNECTED or UNCONNECTED)
  return ok, err
end

---@param state socket.State
---@param data string
---@param address? string
---@param port? integer
---@return integer? length
---@return string? err
local function send(state, data, address, port)
  local ok, err = ask(state, "sendDatagram", nil, data, address, port)
  if not ok then
    return nil, err
  end
  return #data
end

function udp:send(data)
  return send(object.state(self, CONNECTED), check_string(data, 2))
end

function udp:sendto(data, address, port)
  local state = object.state(self, UNCONNECTED)
  data, address, port = check_string(data, 2), check_string(address, 3), object.check_number(port, 4)
  if not address:find "^[%d.]+$" and object.family_of(address) == 4 then
    return nil, "host or service not provided, or not known"
  end
  state.family = object.family_of(address)
  return send(state, data, address, port)
end

---@param state socket.State
---@param size any
---@return string? data
---@return string address or the error
---@return integer? port
local function receive(state, size)
  size = object.check_number(size or DEFAULT_SIZE, 2)
  local ok, data, address, port = ask(state, "receiveDatagram", object.deadline(state))
  if not ok then
    return nil, data
  end
  return data:sub(1, size), address, port
end

function udp:receive(size)
  local data, err = receive(object.state(self), size)
  if not data then
    return nil, err
  end
  return data
end

function udp:receivefrom(size)
  return receive(object.state(self, UNCONNECTED), size)
end

function udp.dirty()
  return false
end

local construct = object.kind({ UNCONNECTED, CONNECTED }, udp, OPTIONS)

---@param family 0 | 4 | 6
---@return userdata
return function(family)
  return (construct(UNCONNECTED, family))
end
