local redis = require "resty.redis"
local settings = require "settings"

local red = redis:new()
assert(red:connect("127.0.0.1", settings.redis_port))
local count = assert(red:incr("hits"))
assert(red:set_keepalive(60000, 100))
ngx.say(count)
