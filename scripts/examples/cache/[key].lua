-- The first request for a key waits for the backend. For the next 30 seconds, Redis answers.
local connect_redis = require "connect_redis"
local reply = require "reply"

local TTL_SECONDS = 30

local red, err = connect_redis()
if not red then
    return reply(ngx.HTTP_SERVICE_UNAVAILABLE, { error = err })
end

local key = "cache:" .. ngx.var.key
local value
value, err = red:get(key)
if not value then
    return reply(ngx.HTTP_SERVICE_UNAVAILABLE, { error = "Redis: " .. err })
end

local cached = value ~= ngx.null
if not cached then
    local res = ngx.location.capture("/_backend/catalogue")
    if res.status ~= ngx.HTTP_OK then
        return reply(ngx.HTTP_BAD_GATEWAY, { error = "the backend answered " .. res.status })
    end
    value = res.body .. " about " .. ngx.var.key
    red:set(key, value, "EX", TTL_SECONDS)
end

red:set_keepalive()
reply(ngx.HTTP_OK, { value = value, cached = cached })
