ngx.say("Welcome")
