-- Plays a slow service. The underscore in the folder's name keeps it internal: only a capture reaches it.
ngx.sleep(tonumber(ngx.var.arg_delay) or 0.2)
ngx.print("answer from ", ngx.var.name)
