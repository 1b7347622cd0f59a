-- The count lives in Redis, so any number of servers enforce one limit together.
local connect_redis = require "connect_redis"
local reply = require "reply"

local LIMIT = 5
local WINDOW_SECONDS = 10

local red, err = connect_redis()
if not red then
    return reply(ngx.HTTP_SERVICE_UNAVAILABLE, { error = err })
end

-- One round trip, and one transaction: a counter can never be left without its expiry.
local key = "limit:" .. ngx.var.remote_addr
red:init_pipeline()
red:multi()
red:set(key, 0, "EX", WINDOW_SECONDS, "NX")
red:incr(key)
red:ttl(key)
red:exec()
local replies
replies, err = red:commit_pipeline()
local results = replies and replies[#replies]
if not (results and results[1]) then
    return reply(ngx.HTTP_SERVICE_UNAVAILABLE, { error = "Redis: " .. (err or results[2]) })
end
red:set_keepalive()

local count, seconds_left = results[2], results[3]
if count > LIMIT then
    ngx.header["Retry-After"] = math.max(seconds_left, 1)
    return reply(ngx.HTTP_TOO_MANY_REQUESTS, { error = "too many requests" })
end
reply(ngx.HTTP_OK, { remaining = LIMIT - count })
