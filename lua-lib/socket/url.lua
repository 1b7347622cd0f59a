-- LuaSocket's `socket.url`, after RFC 2396.

local socket = require "socket"

local url = { _VERSION = "URL 1.0.3" }
socket.url = url

---@class socket.Url
---@field scheme? string
---@field authority? string
---@field userinfo? string
---@field user? string
---@field password? string
---@field host? string
---@field port? string | integer
---@field path? string
---@field params? string
---@field query? string
---@field fragment? string

---@param char string
---@return string
local function lower_escape(char)
  return ("%%%02x"):format(char:byte())
end

---@param char string
---@return string
local function upper_escape(char)
  return ("%%%02X"):format(char:byte())
end

---@param text string
---@return string
function url.escape(text)
  return (string.gsub(text, "[^%w_]", lower_escape))
end

---@param text string
---@return string
function url.unescape(text)
  return (string.gsub(text, "%%(%x%x)", function(hex)
    return string.char(tonumber(hex, 16))
  end))
end

---@param text string
---@param default? socket.Url the parts to give where the text has none
---@return socket.Url?
---@return string? err
function url.parse(text, default)
  if not text or text == "" then
    return nil, "invalid url"
  end
  local parts = {}
  for name, value in pairs(default or {}) do
    parts[name] = value
  end

  ---Moves what a pattern captures out of `whole`, into a part.
  local function cut(whole, name, pattern)
    local first, last, value = string.find(whole, pattern)
    parts[name] = value or parts[name]
    return first and whole:sub(1, first - 1) .. whole:sub(last + 1) or whole
  end

  text = cut(text, "scheme", "^(%w[%w+.-]*):")
  text = cut(text, "authority", "^//([^/?#]*)")
  text = cut(cut(cut(text, "fragment", "#(.*)"), "query", "%?(.*)"), "params", ";(.*)")
  parts.path = text ~= "" and text or parts.path
  if parts.authority then
    local host = cut(cut(parts.authority, "userinfo", "^([^@]*)@"), "port", ":([^:%]]*)$")
    parts.host = host ~= "" and (host:match "^%[(.+)%]$" or host) or parts.host
    parts.user = parts.userinfo and cut(parts.userinfo, "password", ":([^:]*)$") or parts.user
  end
  return parts
end

---@param before string
---@param part any
---@param after? string
---@return string
local function optional(before, part, after)
  return part and before .. tostring(part) .. (after or "") or ""
end

---@param parts socket.Url
---@return string
function url.build(parts)
  local authority = parts.authority
  if parts.host then
    local userinfo = parts.user and parts.user .. optional(":", parts.password) or parts.userinfo
    local host = string.find(parts.host, ":") and "[" .. parts.host .. "]" or parts.host
    authority = optional("", userinfo, "@") .. host .. optional(":", parts.port)
  end
  return optional("", parts.scheme, ":")
    .. optional("//", authority)
    .. (parts.path or "")
    .. optional(";", parts.params)
    .. optional("?", parts.query)
    .. optional("#", parts.fragment)
end

---@param path string
---@return string
local function without_dot_segments(path)
  local root = path:match "^/?"
  local segments, last = {}, nil
  for segment in (path:sub(#root + 1) .. "/"):gmatch "([^/]*)/" do
    if segment == ".." and (root == "/" or (segments[#segments] or "..") ~= "..") then
      segments[#segments] = nil
    elseif segment ~= "." then
      segments[#segments + 1] = segment
    end
    last = segment
  end
  if last == "." or last == ".." then
    segments[#segments + 1] = ""
  end
  return root .. table.concat(segments, "/")
end

---@param base string | socket.Url
---@param relative string
---@return string
function url.absolute(base, relative)
  local base_parts = type(base) == "table" and base or url.parse(base)
  local parts = url.parse(relative)
  if not base_parts or parts and parts.scheme then
    return relative
  elseif not parts then
    return type(base) == "table" and url.build(base) or base
  end
  parts.scheme = base_parts.scheme
  if parts.authority then
    return url.build(parts)
  end
  parts.authority = base_parts.authority
  if parts.path then
    local folder = parts.path:find "^/" and "" or (base_parts.path or ""):match "^.*/" or parts.authority and "/" or ""
    parts.path = without_dot_segments(folder .. parts.path)
  elseif parts.params then
    parts.path = base_parts.path
  else
    parts.path, parts.params, parts.query = base_parts.path, base_parts.params, parts.query or base_parts.query
  end
  return url.build(parts)
end

---@class socket.Path: string[]
---@field is_absolute? 1
---@field is_directory? 1

---@param path? string
---@return socket.Path
function url.parse_path(path)
  path = path or ""
  local segments = { is_absolute = path:find "^/" and 1, is_directory = path:find "/$" and 1 }
  for segment in path:gmatch "[^/]+" do
    segments[#segments + 1] = url.unescape(segment)
  end
  return segments
end

---@param segments socket.Path
---@param unsafe? boolean leaves reserved characters as they are
---@return string
function url.build_path(segments, unsafe)
  local written = {}
  for index, segment in ipairs(segments) do
    written[index] = unsafe and segment or string.gsub(segment, "[^%w_.!~*'():@&=+$,-]", upper_escape)
  end
  local ending = segments.is_directory and #written > 0 and "/" or ""
  return (segments.is_absolute and "/" or "") .. table.concat(written, "/") .. ending
end

return url
