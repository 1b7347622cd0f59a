-- The first thread to end wins, and one of the runners is the timeout.
local reply = require "reply"

local timeout = tonumber(ngx.var.arg_timeout or 1)
if not (timeout and timeout >= 0 and timeout <= 60) then
    return reply(ngx.HTTP_BAD_REQUEST, { error = "timeout must be a number of seconds from 0 to 60" })
end

-- The sleep stands for a call over a socket. A thread inside a capture could not be killed.
local function ask_mirror(name, latency)
    ngx.sleep(latency)
    return name
end

local threads = {
    ngx.thread.spawn(ask_mirror, "far mirror", 0.5),
    ngx.thread.spawn(ask_mirror, "near mirror", 0.1),
    ngx.thread.spawn(function() ngx.sleep(timeout) end),
}
local ok, winner = ngx.thread.wait(unpack(threads))
for _, thread in ipairs(threads) do
    ngx.thread.kill(thread)
end

if ok and winner then
    return reply(ngx.HTTP_OK, { winner = winner })
end
reply(ngx.HTTP_GATEWAY_TIMEOUT, { error = "no mirror answered in time" })
