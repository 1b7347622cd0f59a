local sessions = require "sessions"

---@param seconds number
local function ask_warehouse(seconds)
  ngx.sleep(seconds)
end

local cart = sessions.cart_of(ngx.var.arg_user)
local prices, reviews = ngx.location.capture_multi { { "/_backend/prices" }, { "/_backend/reviews" } }

local near = ngx.thread.spawn(ask_warehouse, 0.025)
local far = ngx.thread.spawn(ask_warehouse, 0.2)
ngx.thread.wait(near, far)
ngx.thread.kill(far)

ngx.log(ngx.INFO, "served token ", ngx.var.arg_token)
ngx.say(#cart, prices.body, reviews.body)
