local semaphore = require "ngx.semaphore"
local spawn, wait, kill = ngx.thread.spawn, ngx.thread.wait, ngx.thread.kill

local free, signal = semaphore.new(1), semaphore.new()

local function identity(value) return value end
local function sleep() ngx.sleep(60) end
local function await_signal() return signal:wait(60) and 1 end

return {
  { "spawn-wait", 5000, function(i) return select(2, wait(spawn(identity, i % 3))) end },
  { "spawn-kill", 3000, function() return kill(spawn(sleep)) and 1 end },
  { "semaphore-free", 50000, function()
    free:wait(0)
    free:post()
    return free:count()
  end },
  { "semaphore-handover", 2000, function()
    local waiter = spawn(await_signal)
    signal:post()
    return select(2, wait(waiter))
  end },
}
