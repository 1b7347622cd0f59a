local redis = require "resty.redis"

local sessions = {}

---@param user string
---@return string[] items
function sessions.cart_of(user)
  local red = redis:new()
  assert(red:connect("127.0.0.1", tonumber(os.getenv("REDIS_PORT"))))
  local items = assert(red:lrange("cart:" .. user, 0, -1))
  red:set_keepalive()
  return items
end

return sessions
