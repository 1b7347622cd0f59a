---For each key, the dictionary holds how many requests are under way.
---@class resty.limit.conn
---@field dict table
---@field max integer
---@field burst integer
---@field unit_delay number an estimate of how long one request takes
---@field committed? boolean
local Limiter = { _VERSION = "0.09" }
local metatable = { __index = Limiter }

---@param dict_name string
---@param max integer requests at once
---@param burst integer how many more may be delayed before any is rejected
---@param default_delay number seconds that a typical request takes
---@return resty.limit.conn? limiter
---@return string? err
function Limiter.new(dict_name, max, burst, default_delay)
  local dict = ngx.shared[dict_name]
  if not dict then
    return nil, "shared dict not found"
  end
  assert(max > 0 and burst >= 0 and default_delay > 0, "max and the delay must be positive, and burst not negative")
  return setmetatable({ dict = dict, max = max, burst = burst, unit_delay = default_delay }, metatable)
end

---@param key string
---@param commit? boolean whether to record the request, or only to ask
---@return number? delay seconds to wait; nil if rejected
---@return integer|string count the requests under way with this one, or the error
function Limiter:incoming(key, commit)
  self.committed = false
  local count, err
  if commit then
    count, err = self.dict:incr(key, 1, 0)
    if not count then
      return nil, err
    end
  else
    count = (self.dict:get(key) or 0) + 1
  end
  if count > self.max + self.burst then
    if commit then
      self:uncommit(key)
    end
    return nil, "rejected"
  end
  self.committed = commit and true or false
  local rounds_ahead = count > self.max and math.floor((count - 1) / self.max) or 0
  return rounds_ahead * self.unit_delay, count
end

---@return boolean? recorded whether the latest `incoming` must be paired with `leaving`
function Limiter:is_committed()
  return self.committed
end

---Records the end of a request.
---@param key string
---@param latency? number seconds that it took, which improves the estimate of delays
---@return integer? count
---@return string? err
function Limiter:leaving(key, latency)
  local count, err = self:uncommit(key)
  if not count then
    return nil, err
  end
  if latency then
    self.unit_delay = (self.unit_delay + latency) / 2
  end
  return count
end

---Takes back one recorded request.
---@param key string
---@return integer? count
---@return string? err
function Limiter:uncommit(key)
  return self.dict:incr(assert(key, "key is nil"), -1)
end

---@param max integer
function Limiter:set_conn(max)
  self.max = max
end

---@param burst integer
function Limiter:set_burst(burst)
  self.burst = burst
end

return Limiter
