---For each key, the dictionary holds how many requests are left; the entry expires with the window.
---@class resty.limit.count
---@field dict table
---@field limit integer
---@field window number
local Limiter = { _VERSION = "0.09" }
local metatable = { __index = Limiter }

---@param dict_name string
---@param limit integer requests in one window
---@param window number seconds
---@return resty.limit.count? limiter
---@return string? err
function Limiter.new(dict_name, limit, window)
  local dict = ngx.shared[dict_name]
  if not dict then
    return nil, "shared dict not found"
  end
  assert(limit > 0 and window > 0, "limit and window must be positive")
  return setmetatable({ dict = dict, limit = limit, window = window }, metatable)
end

---@param key string
---@param commit? boolean whether to record the request, or only to ask
---@return 0? delay nil if rejected
---@return integer|string remaining the requests left in this window, or the error
function Limiter:incoming(key, commit)
  local remaining, err
  if commit then
    remaining, err = self.dict:incr(key, -1, self.limit, self.window)
  else
    remaining = (self.dict:get(key) or self.limit) - 1
  end
  if not remaining or remaining < 0 then
    return nil, err or "rejected"
  end
  return 0, remaining
end

---Takes back one recorded request.
---@param key string
---@return integer? remaining
---@return string? err
function Limiter:uncommit(key)
  local remaining, err = self.dict:incr(assert(key, "key is nil"), 1)
  if remaining or err == "not found" then
    return remaining or self.limit
  end
  return nil, err
end

return Limiter
