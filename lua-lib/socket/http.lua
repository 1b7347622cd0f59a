-- LuaSocket's `socket.http`: a client that blocks, and opens a connection for each request.

---@type fun(sock: userdata): socket.HttpConnection
local new_connection = ...

local ltn12 = require "ltn12"
local mime = require "mime"
local socket = require "socket"
local url = require "socket.url"

local http = { TIMEOUT = 60, USERAGENT = socket._VERSION }
socket.http = http

local PORTS = { http = 80, https = 443 }
local REDIRECTS = { [301] = true, [302] = true, [303] = true, [307] = true }
local MAX_REDIRECTS = 5

---@class socket.HttpRequest: socket.Url
---@field url? string
---@field uri? string the target as it is sent
---@field method? string
---@field headers? table<string, string | number>
---@field source? ltn12.Source
---@field sink? ltn12.Sink
---@field step? function
---@field proxy? string
---@field redirect? boolean
---@field maxredirects? integer | false
---@field create? fun(): userdata

---@param host string
---@param port integer | string
---@param create? fun(): userdata
---@return socket.HttpConnection
function http.open(host, port, create)
  local connection = new_connection(socket.try((create or socket.tcp)()))
  connection.try(connection.c:settimeout(http.TIMEOUT))
  connection.try(connection.c:connect(host, port))
  return connection
end

---@param request socket.HttpRequest
---@return socket.HttpRequest target the request with the parts of its URL
local function target_of(request)
  local target = request.url and url.parse(request.url) or {}
  for name, value in pairs(request) do
    target[name] = value
  end
  target.scheme, target.path = target.scheme or "http", target.path or "/"
  socket.try(target.host and target.host ~= "", ("invalid host '%s'"):format(tostring(target.host)))
  socket.try(PORTS[target.scheme] or target.create, ("unsupported scheme '%s'"):format(target.scheme))
  target.port = target.port ~= "" and target.port or PORTS[target.scheme]
  if target.scheme == "https" and not target.create then
    local found, https = pcall(require, "ssl.https")
    socket.try(found, "https is not supported by socket.http, as it needs LuaSec: use lua-resty-http")
    target.create = https.tcp(target)
  end
  return target
end

---@param parts? socket.Url
---@return string?
local function credentials(parts)
  if parts and parts.user and parts.password then
    return "Basic " .. mime.b64(parts.user .. ":" .. url.unescape(parts.password))
  end
end

---@param target socket.HttpRequest
---@param proxy? socket.Url
---@return table<string, string | number>
local function headers_for(target, proxy)
  local port = tonumber(target.port) ~= PORTS[target.scheme] and target.port or nil
  local headers = {
    host = url.build({ host = target.host, port = port }):sub(3),
    connection = "close, TE",
    te = "trailers",
    authorization = credentials(target),
    ["user-agent"] = http.USERAGENT,
    ["proxy-authorization"] = credentials(proxy),
  }
  for name, value in pairs(target.headers or {}) do
    headers[string.lower(name)] = value
  end
  if target.source and not headers["content-length"] then
    headers["transfer-encoding"] = headers["transfer-encoding"] or "chunked"
  end
  return headers
end

---@param target socket.HttpRequest
---@return socket.HttpConnection
local function send(target)
  local proxy = url.parse(target.proxy or http.PROXY)
  local headers = headers_for(target, proxy)
  local uri = url.build { path = target.path, params = target.params, query = target.query }
  local connection
  if proxy then
    connection = http.open(proxy.host, proxy.port or 3128, target.create)
    uri = target.scheme .. "://" .. headers.host .. uri
  else
    connection = http.open(target.host, target.port, target.create)
  end
  connection:sendrequestline(target.method, target.uri or uri)
  connection:sendheaders(headers)
  if target.source then
    connection:sendbody(headers, target.source, target.step)
  end
  return connection
end

---@param target socket.HttpRequest
---@param code integer
---@param location? string
---@param redirects integer how many have been followed
---@return boolean
local function follows(target, code, location, redirects)
  local method = target.method or "GET"
  if target.redirect == false or not REDIRECTS[code] or method ~= "GET" and method ~= "HEAD" then
    return false
  end
  local parts = url.parse(location)
  local is_allowed = target.maxredirects == false or redirects < (target.maxredirects or MAX_REDIRECTS)
  return is_allowed and parts ~= nil and PORTS[parts.scheme or "http"] ~= nil
end

---@param request socket.HttpRequest
---@param redirects integer
---@return 1 ok
---@return integer code
---@return table<string, string>? headers
---@return string? status_line
local function perform(request, redirects)
  local target = target_of(request)
  local connection = send(target)
  local code, status = connection:receivestatusline()
  if not code then
    connection:receive09body(status, target.sink, target.step)
    return 1, 200
  end
  local headers = connection:receiveheaders()
  while code >= 100 and code < 200 and code ~= 101 do
    code, status = connection:receivestatusline()
    headers = connection:receiveheaders()
  end

  if follows(target, code, headers.location, redirects) then
    connection:close()
    local location, next_request = headers.location, {}
    for _, name in ipairs { "method", "headers", "source", "sink", "step", "proxy", "maxredirects", "create" } do
      next_request[name] = request[name]
    end
    next_request.url = url.absolute(url.build(target), location)
    code, headers, status = select(2, perform(next_request, redirects + 1))
    headers = headers or {}
    headers.location = headers.location or location
    return 1, code, headers, status
  end

  if target.method ~= "HEAD" and code >= 200 and code ~= 204 and code ~= 304 then
    connection:receivebody(headers, target.sink, target.step)
  end
  connection:close()
  return 1, code, headers, status
end

---The table that stands for a request with a URL and perhaps a form. Its `target` collects the answer's body.
---@param address string
---@param body? string
---@return socket.HttpRequest | { target: string[] }
function http.genericform(address, body)
  local sink, chunks = ltn12.sink.table()
  local request = { url = address, sink = sink, target = chunks }
  if body then
    request.method, request.source = "POST", ltn12.source.string(body)
    request.headers = { ["content-length"] = #body, ["content-type"] = "application/x-www-form-urlencoded" }
  end
  return request
end

---Gives the body for a URL, or 1 for a table, and then the code, the headers and the status line; or `nil, err`.
---@type fun(request: string | socket.HttpRequest, body: string?): (string | 1)?, integer | string, table?, string?
http.request = socket.protect(function(request, body)
  if type(request) ~= "string" then
    return perform(request, 0)
  end
  local form = http.genericform(request, body)
  local _, code, headers, status = perform(form, 0)
  return table.concat(form.target), code, headers, status
end)

return http
