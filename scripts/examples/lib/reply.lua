local cjson = require "cjson"

---Answers with JSON.
---@param status integer
---@param body table
return function(status, body)
    ngx.status = status
    ngx.header.content_type = "application/json"
    ngx.say(cjson.encode(body))
end
