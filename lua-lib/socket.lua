-- LuaSocket's `socket`: `socket.core` with shortcuts, and with sockets as sources and sinks for `ltn12`.

local socket = require "socket.core"

socket.BLOCKSIZE = 2048
socket.try = socket.newtry()

function socket.connect4(host, port, local_host, local_port)
  return socket.connect(host, port, local_host, local_port, "inet")
end

function socket.connect6(host, port, local_host, local_port)
  return socket.connect(host, port, local_host, local_port, "inet6")
end

---@param host string `*` for every IPv4 address
---@param port integer
---@param backlog? integer
---@return userdata? server
---@return string? err
function socket.bind(host, port, backlog)
  local server = socket.tcp()
  server:setoption("reuseaddr", true)
  local ok, err = server:bind(host, port)
  if not ok then
    server:close()
    return nil, err
  end
  server:listen(backlog)
  return server
end

---@param makers table<string, function>
---@return function make calls the maker that its first argument names, or else the one named "default"
function socket.choose(makers)
  return function(name, first, second)
    if type(name) ~= "string" then
      name, first, second = "default", name, first
    end
    return (makers[name] or error("unknown key (" .. name .. ")", 3))(first, second)
  end
end

---Makes a source or a sink that `socket.select` can watch.
---@param sock userdata
---@param transfer fun(chunk: string?): any, string?
---@return table
local function selectable(sock, transfer)
  local methods = {}
  for _, name in ipairs { "getfd", "dirty" } do
    methods[name] = function()
      return sock[name](sock)
    end
  end
  return setmetatable(methods, {
    __call = function(_, chunk)
      return transfer(chunk)
    end,
  })
end

---@param closes boolean
---@return fun(sock: userdata): table
local function sink_maker(closes)
  return function(sock)
    return selectable(sock, function(chunk)
      if chunk then
        return sock:send(chunk)
      elseif closes then
        sock:close()
      end
      return 1
    end)
  end
end

socket.sinkt = { ["close-when-done"] = sink_maker(true), ["keep-open"] = sink_maker(false) }
socket.sinkt.default = socket.sinkt["keep-open"]
socket.sink = socket.choose(socket.sinkt)

socket.sourcet = {
  ["by-length"] = function(sock, length)
    return selectable(sock, function()
      if length <= 0 then
        return nil
      end
      local chunk, err = sock:receive(math.min(socket.BLOCKSIZE, length))
      length = length - #(chunk or "")
      return chunk, err
    end)
  end,

  ["until-closed"] = function(sock)
    local is_over = false
    return selectable(sock, function()
      if is_over then
        return nil
      end
      local chunk, err, partial = sock:receive(socket.BLOCKSIZE)
      if err ~= "closed" then
        return chunk, err
      end
      is_over = true
      sock:close()
      return partial
    end)
  end,
}
socket.sourcet.default = socket.sourcet["until-closed"]
socket.source = socket.choose(socket.sourcet)

return socket
