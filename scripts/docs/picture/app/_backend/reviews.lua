ngx.sleep(0.045)
ngx.say("4.5")
