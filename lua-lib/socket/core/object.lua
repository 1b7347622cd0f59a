-- What LuaSocket's TCP and UDP objects share: classes, timeouts, addresses and options.

---@class socket.Driver
---@field ask fun(operation: string, seconds: number?, ...): true?, ... blocks until the socket thread answers
---@field create fun(metatable: table): userdata, integer a socket and its number; it is closed when collected
---@field close fun(id: integer)
---@field gettime fun(): number
---@field sleep fun(seconds: number)
local driver = ...

---@class socket.State
---@field id integer -1 once it is closed
---@field class string such as "tcp{client}"
---@field family 0 | 4 | 6 0 until an address decides it
---@field block number a timeout in seconds; negative for none
---@field total number likewise
---@field options table<string, any>

---@class socket.Object
local object = {}

---@type table<userdata, socket.State>
local states = setmetatable({}, { __mode = "k" })

---Raises the error for a bad argument, at the line of the nearest caller outside LuaSocket's core.
---@param position integer
---@param problem string
function object.bad_argument(position, problem)
  local level, callee = 2, debug.getinfo(1, "n")
  while (debug.getinfo(level, "S") or { source = "" }).source:find "socket/core[/.]" do
    level, callee = level + 1, debug.getinfo(level, "n")
  end
  position = callee.namewhat == "method" and position - 1 or position
  if position == 0 then
    error(("calling '%s' on bad self (%s)"):format(callee.name, problem), level)
  end
  error(("bad argument #%d to '%s' (%s)"):format(position, callee.name or "?", problem), level)
end

---@param value any
---@param position integer
---@return string
function object.check_string(value, position)
  if type(value) ~= "string" and type(value) ~= "number" then
    object.bad_argument(position, "string expected, got " .. type(value))
  end
  return tostring(value)
end

---@param value any
---@param position integer
---@return number
function object.check_number(value, position)
  return tonumber(value) or object.bad_argument(position, "number expected, got " .. type(value))
end

---@param socket any
---@param class? string a class that it must have; else any will do
---@return socket.State
function object.state(socket, class)
  local state = states[socket]
  if not state or class and state.class ~= class then
    object.bad_argument(1, (class or "socket") .. " expected, got " .. type(socket))
  end
  return state
end

---@param state socket.State
---@return number? deadline of an operation that starts now
function object.deadline(state)
  local limit = math.min(state.block < 0 and math.huge or state.block, state.total < 0 and math.huge or state.total)
  return limit < math.huge and driver.gettime() + limit or nil
end

---Asks the socket thread about this socket.
---@param state socket.State
---@param operation string
---@param deadline? number
---@return true? ok
---@return any ... the answer, or the error
function object.ask(state, operation, deadline, ...)
  if state.id < 0 then
    return nil, "closed"
  end
  return driver.ask(operation, deadline and math.max(deadline - driver.gettime(), 0), state.id, ...)
end

---@param address string
---@return 4 | 6
function object.family_of(address)
  return address:find(":", 1, true) and 6 or 4
end

---@param host string
---@param family 0 | 4 | 6
---@return string[]? addresses
---@return string? err
function object.resolve(host, family)
  local answer = { driver.ask("resolve", nil, host, family) }
  if not answer[1] then
    return nil, answer[2]
  end
  return { unpack(answer, 2) }
end

---@param service string a number, or a name in /etc/services
---@return integer?
function object.port_number(service)
  if service:find "^%d*$" then
    return (tonumber(service) or 0) % 65536
  end
  local file = io.open "/etc/services"
  local text = file and file:read "*a" or ""
  if file then
    file:close()
  end
  return tonumber(("\n" .. text):match("\n" .. service:gsub("%p", "%%%0") .. "%s+(%d+)/"))
end

---Does an operation with each address of a host, until it succeeds or times out.
---@param state socket.State
---@param operation string
---@param host any `*` is every local address
---@param service any
---@return 1? ok
---@return string? err
function object.try_addresses(state, operation, host, service)
  host = object.check_string(host, 2)
  local port = object.port_number(object.check_string(service, 3))
  if not port then
    return nil, "service not supported for socket type"
  end
  local deadline = object.deadline(state)
  local addresses, err = object.resolve(host == "*" and (state.family == 6 and "::" or "0.0.0.0") or host, state.family)
  for _, address in ipairs(addresses or {}) do
    local ok
    ok, err = object.ask(state, operation, deadline, address, port)
    if ok or err == "timeout" then
      state.family = object.family_of(address)
      return ok and 1, err
    end
  end
  return nil, err
end

local common = {}

function common:close()
  local state = object.state(self)
  driver.close(state.id)
  state.id = -1
  return 1
end

---Until its family is known, LuaSocket has made no socket.
function common:getfd()
  local state = object.state(self)
  return state.family == 0 and -1 or state.id
end

function common.setfd()
  error("setfd is not supported: these sockets have no descriptor that Lua can reach", 2)
end

function common:getfamily()
  return object.state(self).family == 6 and "inet6" or "inet4"
end

function common:settimeout(seconds, mode)
  local state = object.state(self)
  local field = ({ b = "block", r = "total", t = "total" })[object.check_string(mode or "b", 3):sub(1, 1)]
  state[field or object.bad_argument(3, "invalid timeout mode")] = object.check_number(seconds or -1, 2)
  return 1
end

function common:gettimeout()
  local state = object.state(self)
  return state.block, state.total
end

function common:getsockname()
  local state = object.state(self)
  local ok, address, port, family = object.ask(state, "localName")
  if not ok then
    return nil, address
  elseif address then
    return address, tostring(port), family
  end
  return state.family == 6 and "::" or "0.0.0.0", "0", state.family == 6 and "inet6" or "inet"
end

function common:getpeername()
  local ok, address, port, family = object.ask(object.state(self), "peerName")
  if not ok then
    return nil, address
  end
  return address, port, family
end

function common:getoption(name)
  local state = object.state(self)
  if name == "error" then
    return (select(2, object.ask(state, "pendingError")))
  end
  local value = state.options[object.check_string(name, 2)]
  if value == nil then
    return nil, ("option '%s' is not supported"):format(name)
  end
  return value
end

function common:setoption(name, value)
  local state = object.state(self)
  local previous, err = common.getoption(self, name)
  if previous == nil then
    return nil, err
  elseif type(value) ~= type(previous) then
    object.bad_argument(3, type(previous) .. " expected, got " .. type(value))
  end
  local ok, failure = object.ask(state, "setOption", nil, name, value)
  if not ok then
    return nil, failure
  end
  state.options[name] = value
  return 1
end

---@type table<string, table>
local metatables = {}

---@param socket userdata
---@return string
local function describe(socket)
  return ("%s: %p"):format(states[socket].class, socket)
end

---@param socket userdata
---@param class string
function object.become(socket, class)
  states[socket].class = class
  debug.setmetatable(socket, metatables[class])
end

---Makes a kind of socket, and gives its constructor.
---@param classes string[]
---@param methods table<string, function> of all those classes
---@param default_options table<string, boolean | number> the options that can be set
---@return fun(class: string, family: 0 | 4 | 6): userdata, socket.State
function object.kind(classes, methods, default_options)
  for _, class in ipairs(classes) do
    local fields = { class = class }
    for _, functions in ipairs { common, methods } do
      for name, method in pairs(functions) do
        fields[name] = method
      end
    end
    metatables[class] = { __index = fields, __tostring = describe }
  end
  local defaults = { __index = default_options }
  return function(class, family)
    local socket, id = driver.create(metatables[class])
    local options = setmetatable({}, defaults)
    states[socket] = { id = id, class = class, family = family, block = -1, total = -1, options = options }
    return socket, states[socket]
  end
end

return object
