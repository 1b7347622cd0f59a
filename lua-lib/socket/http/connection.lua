-- The connection that `socket.http.open` gives, and HTTP's chunked coding as a source and a sink. Methods raise the
-- exceptions of `socket.try`.

local canonic = require("socket.headers").canonic
local ltn12 = require "ltn12"
local socket = require "socket"

---Reads header lines up to the empty one. Names become lower case, and repeated ones are joined.
---@param sock userdata
---@param headers table<string, string>
---@return table<string, string>?
---@return string? err
local function receive_headers(sock, headers)
  local name
  while true do
    local line, err = sock:receive()
    if not line then
      return nil, err
    elseif line == "" then
      return headers
    elseif name and line:find "^%s" then
      headers[name] = headers[name] .. line
    else
      local field, value = line:match "^(.-):%s*(.*)"
      if not field then
        return nil, "malformed reponse headers"
      end
      name = field:lower()
      headers[name] = headers[name] and headers[name] .. ", " .. value or value
    end
  end
end

---@param sock userdata
---@param headers? table<string, string> gets the trailers
---@return ltn12.Source
socket.sourcet["http-chunked"] = function(sock, headers)
  return function()
    local line, err = sock:receive()
    if not line then
      return nil, err
    end
    local size = tonumber(line:match "^[^;]*", 16)
    if not size then
      return nil, "invalid chunk size"
    elseif size == 0 then
      return nil, select(2, receive_headers(sock, headers or {}))
    end
    local chunk, failure = sock:receive(size)
    if chunk then
      sock:receive()
    end
    return chunk, failure
  end
end

---@param sock userdata
---@return ltn12.Sink
socket.sinkt["http-chunked"] = function(sock)
  return function(chunk, err)
    -- An empty chunk would end the body, and so would pass a failed source off as a whole one.
    if chunk == "" or err then
      return 1
    end
    return sock:send(("%X\r\n%s\r\n"):format(#(chunk or ""), chunk or ""))
  end
end

---@class socket.HttpConnection
---@field c userdata the socket
---@field try fun(ok: any, ...): any ... closes the connection on a failure
local Connection = {}
Connection.__index = Connection

---@param line string
---@return string
function Connection:checked(line)
  return self.try(not line:find "[\r\n]" and line, "line break in the request's head") .. "\r\n"
end

function Connection:sendrequestline(method, uri)
  return self.try(self.c:send(self:checked(("%s %s HTTP/1.1"):format(method or "GET", uri))))
end

function Connection:sendheaders(headers)
  local lines = {}
  for name, value in pairs(headers) do
    lines[#lines + 1] = self:checked((canonic[name] or name) .. ": " .. value)
  end
  self.try(self.c:send(table.concat(lines) .. "\r\n"))
  return 1
end

function Connection:sendbody(headers, source, step)
  local sink = socket.sink(headers["content-length"] and "keep-open" or "http-chunked", self.c)
  return self.try(ltn12.pump.all(source or ltn12.source.empty(), sink, step))
end

---@return integer? code nothing for an answer without a head
---@return string line or the bytes that were read in its place
function Connection:receivestatusline()
  local start = self.try(self.c:receive(5))
  if start ~= "HTTP/" then
    return nil, start
  end
  local line = self.try(self.c:receive("*l", start))
  return self.try(tonumber(line:match "^HTTP/%d*%.%d* (%d%d%d)"), line)
end

function Connection:receiveheaders()
  return self.try(receive_headers(self.c, {}))
end

function Connection:receivebody(headers, sink, step)
  local coding, length = headers["transfer-encoding"], tonumber(headers["content-length"])
  local source
  if coding and coding ~= "identity" then
    source = socket.source("http-chunked", self.c, headers)
  else
    source = socket.source(length and "by-length" or "until-closed", self.c, length)
  end
  return self.try(ltn12.pump.all(source, sink or ltn12.sink.null(), step))
end

function Connection:receive09body(start, sink, step)
  local source = ltn12.source.cat(ltn12.source.string(start), socket.source("until-closed", self.c))
  return self.try(ltn12.pump.all(source, sink or ltn12.sink.null(), step))
end

function Connection:close()
  return self.c:close()
end

---@param sock userdata
---@return socket.HttpConnection
return function(sock)
  local try = socket.newtry(function()
    sock:close()
  end)
  return setmetatable({ c = sock, try = try }, Connection)
end
