-- LuaSocket's `socket.core`. Its sockets block, so they work in every phase.

---@type socket.Driver, fun(family: integer): userdata, fun(family: integer): userdata, table
local driver, new_tcp, new_udp, dns = ...

local socket = {
  _VERSION = "LuaSocket 3.1.0",
  _DATAGRAMSIZE = 8192,
  _SETSIZE = 1024,
  _SOCKETINVALID = -1,
  dns = dns,
  gettime = driver.gettime,
  sleep = driver.sleep,
}

for suffix, family in pairs { [""] = 0, ["4"] = 4, ["6"] = 6 } do
  socket["tcp" .. suffix] = function()
    return new_tcp(family)
  end
  socket["udp" .. suffix] = function()
    return new_udp(family)
  end
end

local FAMILIES = { unspec = 0, inet = 4, inet6 = 6 }

---@param host string
---@param port integer | string
---@param local_host? string
---@param local_port? integer | string
---@param family? "unspec" | "inet" | "inet6"
---@return userdata? client
---@return string? err
function socket.connect(host, port, local_host, local_port, family)
  local client = new_tcp(FAMILIES[family or "unspec"] or error(("invalid family '%s'"):format(family), 2))
  local ok, err = true, nil
  if local_host then
    ok, err = client:bind(local_host, local_port or 0)
  end
  if ok then
    ok, err = client:connect(host, port)
  end
  if not ok then
    client:close()
    return nil, err
  end
  return client
end

---@param list? table sockets, or anything with their `getfd` method
---@return table objects those that are open
---@return integer[] ids
local function open_ones(list)
  local objects, ids = {}, {}
  for _, object in ipairs(list or {}) do
    local id = object.getfd and object:getfd()
    if type(id) == "number" and id >= 0 then
      objects[#objects + 1], ids[#ids + 1] = object, id
    end
  end
  return objects, ids
end

---@param object table
---@return boolean
local function has_input(object)
  return object.dirty ~= nil and object:dirty()
end

---@param list table
---@param object table
local function add_ready(list, object)
  list[#list + 1] = object
  list[object] = #list
end

---@param receivers? table
---@param senders? table
---@param timeout? number
---@return table readable in a list, and as keys
---@return table writable
---@return "timeout"? err
function socket.select(receivers, senders, timeout)
  local readers, reader_ids = open_ones(receivers)
  local writers, writer_ids = open_ones(senders)
  for _, reader in ipairs(readers) do
    timeout = has_input(reader) and 0 or timeout
  end
  local seconds = timeout and tonumber(timeout) >= 0 and timeout or nil
  local is_ready = { select(2, driver.ask("select", seconds, reader_ids, writer_ids)) }
  local readable, writable = {}, {}
  for index, reader in ipairs(readers) do
    if is_ready[index] or has_input(reader) then
      add_ready(readable, reader)
    end
  end
  for index, writer in ipairs(writers) do
    if is_ready[#readers + index] then
      add_ready(writable, writer)
    end
  end
  return readable, writable, #readable + #writable == 0 and "timeout" or nil
end

---@param count integer
---@return any ... the other arguments, without the first `count`
function socket.skip(count, ...)
  return select(math.min(count, select("#", ...)) + 1, ...)
end

-- Marks the errors that `protect` turns back into results.
local Exception = { __metatable = false }

---@param finalizer? function runs before an exception is raised
---@return fun(ok: any, ...): any ... an `assert` whose failures `protect` catches
function socket.newtry(finalizer)
  return function(...)
    local ok, err = ...
    if ok then
      return ...
    end
    if finalizer then
      finalizer()
    end
    error(setmetatable({ err }, Exception))
  end
end

---@param ok boolean
---@return any ...
local function settle(ok, ...)
  if ok then
    return ...
  elseif debug.getmetatable((...)) == Exception then
    return nil, (...)[1]
  end
  error((...), 0)
end

---@param action function
---@return function protected returns `nil, err` where `action` raises an exception of a `try`
function socket.protect(action)
  return function(...)
    return settle(pcall(action, ...))
  end
end

return socket
