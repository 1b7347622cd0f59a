local cjson = require "cjson"
local redis = require "resty.redis"

local function connect()
    local red = redis:new()
    assert(red:connect("127.0.0.1", tonumber(os.getenv("REDIS_PORT"))))
    return red
end

local function nap(seconds)
    ngx.sleep(seconds)
end

local kinds = {}

function kinds.json()
    ngx.req.read_body()
    ngx.say(cjson.encode { [ngx.var.arg_n] = cjson.decode(ngx.req.get_body_data()) })
end

function kinds.capture()
    ngx.print(ngx.location.capture_multi { { "/hello" }, { "/hello" } }.body)
end

function kinds.redis()
    local red = connect()
    ngx.say(assert(red:incr("hits")))
    red:set_keepalive(60000, 100)
end

function kinds.unreleased()
    ngx.say(assert(connect():ping()))
end

function kinds.error()
    ngx.thread.spawn(nap, 100)
    error("request " .. ngx.var.arg_n .. " fails")
end

function kinds.kill()
    ngx.say(assert(ngx.thread.kill(ngx.thread.spawn(nap, 100))))
end

function kinds.exit()
    ngx.thread.spawn(nap, 100)
    ngx.exit(403)
end

function kinds.leave()
    ngx.say("first")
    ngx.flush()
    nap(0.01)
    ngx.say("second")
end

kinds[ngx.var.kind]()
