local redis = require "resty.redis"

local red = redis:new()
assert(red:connect("127.0.0.1", tonumber(os.getenv("REDIS_PORT"))))
local count = assert(red:incr("hits"))
assert(red:set_keepalive(60000, 100))
ngx.say(count)
