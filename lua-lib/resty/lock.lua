---@class resty.lock.Options
---@field exptime? number seconds after which a lock frees itself (30)
---@field timeout? number the longest wait, no more than `exptime` (5)
---@field step? number the first pause between attempts (0.001)
---@field ratio? number how much each pause grows (2)
---@field max_step? number the longest pause (0.5)

---@class resty.lock: resty.lock.Options
---@field dict table
---@field key? string the latest key locked
---@field private guard? userdata present while the key is held
local Lock = { _VERSION = "0.09" }
local metatable = { __index = Lock }

local SHORTEST_STEP = 0.001

---@param dict table
---@param key string
---@return userdata guard frees the key when it is collected, with a lock that was never unlocked
local function new_guard(dict, key)
  local guard = newproxy(true)
  getmetatable(guard).__gc = function()
    dict:delete(key)
  end
  return guard
end

---@param dict_name string
---@param options? resty.lock.Options
---@return resty.lock? lock
---@return string? err
function Lock.new(_, dict_name, options)
  local dict = ngx.shared[dict_name]
  if not dict then
    return nil, "dictionary not found"
  end
  options = options or {}
  local exptime = options.exptime or 30
  local timeout = options.timeout and math.min(options.timeout, exptime)
  return setmetatable({
    dict = dict,
    exptime = exptime,
    timeout = timeout or 5,
    step = options.step and math.min(options.step, timeout or math.huge) or SHORTEST_STEP,
    ratio = options.ratio or 2,
    max_step = options.max_step or 0.5,
  }, metatable)
end

---@param key string
---@return number? waited seconds, as the sum of the pauses
---@return string? err
function Lock:lock(key)
  if not key then
    return nil, "nil key"
  elseif self.guard then
    return nil, "locked"
  end
  local waited, remaining, pause = 0, self.timeout, self.step
  while true do
    local added, err = self.dict:add(key, true, self.exptime)
    if added then
      self.key, self.guard = key, new_guard(self.dict, key)
      return waited
    elseif err ~= "exists" then
      return nil, err
    elseif remaining <= 0 then
      return nil, "timeout"
    end
    ngx.sleep(pause)
    waited, remaining = waited + pause, remaining - pause
    pause = math.min(math.max(pause * self.ratio, SHORTEST_STEP), self.max_step, remaining)
  end
end

---@return 1? ok
---@return string? err
function Lock:unlock()
  if not self.guard then
    return nil, "unlocked"
  end
  debug.setmetatable(self.guard, nil)
  self.guard = nil
  self.dict:delete(self.key)
  return 1
end

---Restarts the time after which the held lock frees itself.
---@param seconds? number
---@return true? ok
---@return string? err
function Lock:expire(seconds)
  if not self.guard then
    return nil, "unlocked"
  end
  local replaced, err = self.dict:replace(self.key, true, seconds or self.exptime)
  if not replaced then
    return nil, err
  end
  return true
end

return Lock
