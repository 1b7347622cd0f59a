-- Each job answers with the number of items that it dealt with.
local cjson = require "cjson"
local nkeys = require "table.nkeys"

local function read_body()
    ngx.req.read_body()
    return ngx.req.get_body_data()
end

local jobs = {}

function jobs.body()
    return #read_body()
end

function jobs.form()
    ngx.req.read_body()
    return nkeys(ngx.req.get_post_args(0))
end

function jobs.query()
    return nkeys(ngx.req.get_uri_args(0))
end

function jobs.headers()
    return nkeys(ngx.req.get_headers(0))
end

function jobs.json()
    local records = cjson.decode(read_body())
    return #cjson.decode(cjson.encode(records))
end

function jobs.lines(count)
    for index = 1, count do
        ngx.say("line ", index)
    end
end

function jobs.capture(count)
    local body = ngx.location.capture("/job/lines", { args = { count = count } }).body
    return select(2, body:gsub("\n", ""))
end

function jobs.threads(count)
    local threads = {}
    for index = 1, count do
        threads[index] = ngx.thread.spawn(ngx.sleep, 0)
    end
    for _, thread in ipairs(threads) do
        assert(ngx.thread.wait(thread))
    end
    return #threads
end

function jobs.timers(count)
    local fired = 0
    local function fire()
        fired = fired + 1
    end
    for _ = 1, count do
        assert(ngx.timer.at(0, fire))
    end
    while fired < count do
        ngx.sleep(0)
    end
    return fired
end

ngx.print(jobs[ngx.var.kind](tonumber(ngx.var.arg_count)) or "")
