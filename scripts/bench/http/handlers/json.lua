local cjson = require "cjson"

local records = {}
for i = 1, 20 do
    records[i] = { id = i, name = "user" .. i, active = i % 2 == 0, score = i * 1.5 }
end
ngx.say(cjson.encode(cjson.decode(cjson.encode(records))))
