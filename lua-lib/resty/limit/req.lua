---A leaky bucket for each key. Amounts are in thousandths of a request, as in nginx's limit_req.
---@class resty.limit.req
---@field dict table
---@field rate number
---@field burst number
local Limiter = { _VERSION = "0.09" }
local metatable = { __index = Limiter }

local REQUEST = 1000
local FOREIGN_VALUE = "shdict abused by other users"

---@param stored any
---@return number? level
---@return number? milliseconds when the bucket was at that level
local function parse_bucket(stored)
  local level, milliseconds = tostring(stored):match("^(%d+)@(%d+)$")
  return tonumber(level), tonumber(milliseconds)
end

---@param level number
---@param milliseconds number
---@return string
local function format_bucket(level, milliseconds)
  return ("%d@%d"):format(level, milliseconds)
end

---@param dict_name string
---@param rate number requests a second
---@param burst number how many more may be delayed before any is rejected
---@return resty.limit.req? limiter
---@return string? err
function Limiter.new(dict_name, rate, burst)
  local dict = ngx.shared[dict_name]
  if not dict then
    return nil, "shared dict not found"
  end
  assert(rate > 0 and burst >= 0, "rate must be positive, and burst not negative")
  return setmetatable({ dict = dict, rate = rate * REQUEST, burst = burst * REQUEST }, metatable)
end

---@param key string
---@param commit? boolean whether to record the request, or only to ask
---@return number? delay seconds to wait; nil if rejected
---@return number|string excess the requests over the rate, or the error
function Limiter:incoming(key, commit)
  local now = math.floor(ngx.now() * 1000 + 0.5)
  local level = 0
  local stored = self.dict:get(key)
  if stored then
    local earlier_level, earlier = parse_bucket(stored)
    if not earlier_level then
      return nil, FOREIGN_VALUE
    end
    local leaked = self.rate * math.abs(now - earlier) / 1000
    level = math.max(earlier_level - leaked + REQUEST, 0)
    if level > self.burst then
      return nil, "rejected"
    end
  end
  if commit then
    self.dict:set(key, format_bucket(level, now))
  end
  return level / self.rate, level / REQUEST
end

---Takes back one recorded request.
---@param key string
---@return true? ok
---@return string? err
function Limiter:uncommit(key)
  local stored = self.dict:get(assert(key, "key is nil"))
  if not stored then
    return nil, "not found"
  end
  local level, milliseconds = parse_bucket(stored)
  if not level then
    return nil, FOREIGN_VALUE
  end
  self.dict:set(key, format_bucket(math.max(level - REQUEST, 0), milliseconds))
  return true
end

---@param rate number
function Limiter:set_rate(rate)
  self.rate = rate * REQUEST
end

---@param burst number
function Limiter:set_burst(burst)
  self.burst = burst * REQUEST
end

return Limiter
