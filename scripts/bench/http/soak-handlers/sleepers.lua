ngx.say(require("state").sleepers)
