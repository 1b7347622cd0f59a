local global = require("js").global

global:gc()
global:gc()
local usage = global.process:memoryUsage()
ngx.say(usage.heapUsed + usage.external)
