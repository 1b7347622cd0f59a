---@class resty.limit.Limiter
---@field incoming fun(self, key: string, commit: boolean): number?, any
---@field uncommit fun(self, key: string)

---@class resty.limit.traffic
local traffic = { _VERSION = "0.09" }

---Records a request with every limiter, or with none if one rejects it.
---@param limiters resty.limit.Limiter[]
---@param keys string[] one for each limiter
---@param states? any[] receives each limiter's second result
---@return number? delay the longest that any limiter asks for; nil if rejected
---@return string? err
function traffic.combine(limiters, keys, states)
  local last = #limiters
  for index = 1, last - 1 do
    local delay, err = limiters[index]:incoming(keys[index], false)
    if not delay then
      return nil, err
    end
  end

  -- The last limiter was not asked above, so it records first. Another worker may still make any of them reject.
  local recorded, longest = {}, 0
  for turn = 1, last do
    local index = turn == 1 and last or turn - 1
    local delay, state = limiters[index]:incoming(keys[index], true)
    if not delay then
      for _, earlier in ipairs(recorded) do
        limiters[earlier]:uncommit(keys[earlier])
      end
      return nil, state
    end
    recorded[turn], longest = index, math.max(longest, delay)
    if states then
      states[index] = state
    end
  end
  return longest
end

return traffic
