local state = require "state"

state.sleepers = state.sleepers + 1
ngx.sleep(tonumber(ngx.var.arg_seconds))
state.sleepers = state.sleepers - 1
ngx.say("awake")
