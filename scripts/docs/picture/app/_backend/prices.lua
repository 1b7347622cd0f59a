ngx.sleep(0.02)
ngx.say("12.50")
