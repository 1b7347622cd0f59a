local redis = require "resty.redis"

local host = os.getenv("REDIS_HOST") or "127.0.0.1"
local port = tonumber(os.getenv("REDIS_PORT"))

---Takes a connection from the pool, or makes one.
---@return table? connection
---@return string? error
return function()
    if not port then
        return nil, "this example needs Redis: set REDIS_PORT"
    end
    local red = redis:new()
    red:set_timeouts(1000, 1000, 1000)
    local ok, err = red:connect(host, port)
    if not ok then
        return nil, "Redis: " .. err
    end
    return red
end
