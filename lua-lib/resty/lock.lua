---@class resty.lock.Options
---@field exptime? number seconds after which a lock frees itself (30)
---@field timeout? number the longest wait, no more than `exptime` (5)
---@field step? number the first pause between attempts (0.001)
---@field ratio? number how much each pause grows (2)
---@field max_step? number the longest pause (0.5)

---@class resty.lock: resty.lock.Options
---@field dict table
---@field private held { key: any } apart from the object, so that a finalizer can read it
---@field private guard? userdata collected with the object
local Lock = { _VERSION = "0.09" }
local metatable = { __index = Lock }

local SHORTEST_STEP = 0.001

---@param dict table
---@param held { key: any }
---@return userdata guard frees whatever key is still held when it is collected
local function new_guard(dict, held)
  local guard = newproxy(true)
  getmetatable(guard).__gc = function()
    if held.key then
      dict:delete(held.key)
    end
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
    held = {},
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
  elseif self.held.key then
    return nil, "locked"
  end
  local waited, remaining, pause = 0, self.timeout, self.step
  while true do
    local added, err = self.dict:add(key, true, self.exptime)
    if added then
      self.held.key, self.key = key, key
      self.guard = self.guard or new_guard(self.dict, self.held)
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
  local key = self.held.key
  if not key then
    return nil, "unlocked"
  end
  self.held.key = nil
  self.dict:delete(key)
  return 1
end

---Restarts the time after which the held lock frees itself.
---@param seconds? number
---@return true? ok
---@return string? err
function Lock:expire(seconds)
  if not self.held.key then
    return nil, "unlocked"
  end
  local replaced, err = self.dict:replace(self.held.key, true, seconds or self.exptime)
  if not replaced then
    return nil, err
  end
  return true
end

return Lock
