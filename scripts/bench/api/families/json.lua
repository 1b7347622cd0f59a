local cjson = require "cjson"
local safe = require "cjson.safe"

local CLAIMS = { sub = "1042", name = "Ann Lee", admin = false, exp = 1290079655, scope = { "read", "write" } }
local MESSAGES = { '{"op":"get","key":"a"}', '{"id":7,"tags":["x"],"ok":true}', '{"user":{"name":"Ann"},"n":1.5}' }

local numbers, texts, index = {}, {}, {}
for i = 1, 500 do
  numbers[i] = i * 1.37 - 200
  texts[i] = ('Line %d of a "quoted" text,\nwith a path /a/b and Zoë in it.'):format(i)
  index["key-" .. i] = i
end
local CLAIMS_JSON, NUMBERS_JSON = cjson.encode(CLAIMS), cjson.encode(numbers)
local TEXTS_JSON, INDEX_JSON = cjson.encode(texts), cjson.encode(index)

return {
  { "encode-small", 10000, function() return #cjson.encode(CLAIMS) end },
  { "decode-small", 10000, function() return #cjson.decode(CLAIMS_JSON).name end },
  { "decode-varied", 10000, function(i) return safe.decode(MESSAGES[i % 3 + 1]) and 1 end },
  { "decode-invalid", 10000, function() return #select(2, safe.decode('{"a":tru}')) end },
  { "encode-numbers", 50, function() return #cjson.encode(numbers) end },
  { "decode-numbers", 200, function() return #cjson.decode(NUMBERS_JSON) end },
  { "encode-texts", 100, function() return #cjson.encode(texts) end },
  { "decode-texts", 100, function() return #cjson.decode(TEXTS_JSON) end },
  { "encode-index", 50, function() return #cjson.encode(index) end },
  { "decode-index", 100, function() return cjson.decode(INDEX_JSON)["key-9"] end },
}
