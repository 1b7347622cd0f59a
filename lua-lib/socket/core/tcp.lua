-- LuaSocket's TCP objects: a master becomes a client by `connect`, or a server by `listen`.

---@type socket.Driver, socket.Object
local driver, object = ...
local ask, check_number, check_string = object.ask, object.check_number, object.check_string

local MASTER, CLIENT, SERVER = "tcp{master}", "tcp{client}", "tcp{server}"
local SEND_STEP = 65536

---@class socket.TcpState: socket.State
---@field input string what has arrived
---@field at integer the first byte of it that Lua has not had
---@field received integer
---@field sent integer
---@field born number
---@field is_connected boolean?
---@field is_bound boolean?

local tcp = {}
local construct

local OPTIONS = {
  keepalive = false,
  reuseaddr = false,
  ["ipv6-v6only"] = true,
  ["tcp-keepidle"] = 7200,
  ["tcp-nodelay"] = false,
}

---@param class string
---@param family 0 | 4 | 6
---@return userdata, socket.TcpState
local function create(class, family)
  local socket, state = construct(class, family)
  ---@cast state socket.TcpState
  state.input, state.at, state.received, state.sent, state.born = "", 1, 0, 0, driver.gettime()
  return socket, state
end

function tcp:bind(host, port)
  local state = object.state(self, MASTER)
  if state.is_bound then
    return nil, "Invalid argument"
  end
  local ok, err = object.try_addresses(state, "bind", host, port)
  state.is_bound = ok
  return ok, err
end

function tcp:listen()
  local state = object.state(self, MASTER)
  if not state.is_bound then
    local ok, err = self:bind("*", 0)
    if not ok then
      return nil, err
    end
  end
  object.become(self, SERVER)
  return 1
end

function tcp:accept()
  local state = object.state(self, SERVER)
  local client, client_state = create(CLIENT, state.family)
  local ok, err = ask(state, "accept", object.deadline(state), client_state.id)
  if not ok then
    driver.close(client_state.id)
    return nil, err
  end
  client_state.is_connected = true
  return client
end

function tcp:connect(host, port)
  local state = object.state(self)
  if state.is_connected or state.class == SERVER then
    return nil, "already connected"
  end
  local ok, err = object.try_addresses(state, "connect", host, port)
  state.is_connected = ok
  object.become(self, CLIENT)
  return ok, err
end

tcp.setsockname, tcp.setpeername = tcp.bind, tcp.connect

function tcp:send(data, first, last)
  local state = object.state(self, CLIENT)
  data = check_string(data, 2)
  first, last = check_number(first or 1, 3), check_number(last or -1, 4)
  local done = math.max(first < 0 and #data + first or first - 1, 0)
  last = math.min(last < 0 and #data + last + 1 or last, #data)
  local deadline = object.deadline(state)
  while done < last do
    local piece = data:sub(done + 1, math.min(done + SEND_STEP, last))
    local ok, err = ask(state, "send", deadline, piece)
    if not ok then
      return nil, err, done
    end
    done, state.sent = done + #piece, state.sent + #piece
  end
  return done, nil, nil
end

---@param state socket.TcpState
---@param count integer
---@return string
local function take(state, count)
  local piece = state.input:sub(state.at, state.at + count - 1)
  state.at, state.received = state.at + #piece, state.received + #piece
  return piece
end

---A reader takes what it wants of the input that has arrived, and tells whether that is all.
---@alias socket.Reader fun(state: socket.TcpState): string, boolean

---@type socket.Reader
local function read_line(state)
  local line_end = state.input:find("\n", state.at, true)
  local piece = take(state, (line_end or #state.input) - state.at + 1)
  return piece:gsub("[\r\n]", ""), line_end ~= nil
end

---@type socket.Reader
local function read_all(state)
  return take(state, #state.input), false
end

---@param pattern any
---@param prefix string
---@return socket.Reader
local function reader_for(pattern, prefix)
  local count = tonumber(pattern)
  if not count then
    local reader = ({ ["*l"] = read_line, ["*a"] = read_all })[check_string(pattern or "*l", 2):sub(1, 2)]
    return reader or object.bad_argument(2, "invalid receive pattern")
  elseif count < 0 then
    object.bad_argument(2, "invalid receive pattern")
  end
  local wanted = math.max(math.floor(count) - #prefix, 0)
  return function(state)
    local piece = take(state, math.min(wanted, #state.input))
    wanted = wanted - #piece
    return piece, wanted == 0
  end
end

function tcp:receive(pattern, prefix)
  local state = object.state(self, CLIENT)
  local pieces = { check_string(prefix or "", 3) }
  local read = reader_for(pattern, pieces[1])
  if state.id < 0 and state.at > #state.input then
    return nil, "closed", pieces[1]
  end
  local deadline, received_before = object.deadline(state), state.received
  while true do
    local piece, is_complete = read(state)
    pieces[#pieces + 1] = piece
    if is_complete then
      return table.concat(pieces), nil, nil
    end
    local ok, input = ask(state, "receive", deadline)
    if ok then
      state.input, state.at = input, 1
    elseif read == read_all and input == "closed" and state.received > received_before then
      return table.concat(pieces), nil, nil
    else
      return nil, input, table.concat(pieces)
    end
  end
end

function tcp:shutdown(mode)
  local state = object.state(self, CLIENT)
  mode = check_string(mode or "both", 2)
  if mode ~= "both" and mode ~= "send" and mode ~= "receive" then
    object.bad_argument(2, ("invalid option '%s'"):format(mode))
  end
  ask(state, "shutdown", nil, mode)
  return 1
end

function tcp:dirty()
  local state = object.state(self)
  return state.at <= #state.input
end

function tcp:getstats()
  local state = object.state(self, CLIENT)
  return state.received, state.sent, driver.gettime() - state.born
end

function tcp:setstats(received, sent, age)
  local state = object.state(self, CLIENT)
  state.received, state.sent = check_number(received or state.received, 2), check_number(sent or state.sent, 3)
  state.born = age and driver.gettime() - check_number(age, 4) or state.born
  return 1
end

construct = object.kind({ MASTER, CLIENT, SERVER }, tcp, OPTIONS)

---@param family 0 | 4 | 6
---@return userdata
return function(family)
  return (create(MASTER, family))
end
