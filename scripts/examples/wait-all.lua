-- Each backend takes 0.2 s, and so do all three together.
local reply = require "reply"

local function fetch(name)
    return ngx.location.capture("/_backend/" .. name)
end

local threads = {}
for i, name in ipairs { "users", "orders", "stock" } do
    threads[i] = ngx.thread.spawn(fetch, name)
end

local answers = {}
for i, thread in ipairs(threads) do
    local ok, res = ngx.thread.wait(thread)
    if not ok then
        return reply(ngx.HTTP_BAD_GATEWAY, { error = res })
    end
    answers[i] = res.body
end

reply(ngx.HTTP_OK, { answers = answers, seconds = ngx.now() - ngx.req.start_time() })
