local dict, small, listed = ngx.shared.bench, ngx.shared.small, ngx.shared.listed

local TOKEN = "a value of an ordinary length, such as a token"
local PAGE = ("0123456789abcdef"):rep(1024)
local KILOBYTE = PAGE:sub(1, 1000)

local keys = {}
for i = 1, 2000 do
  keys[i] = "user:session:" .. i
  dict:set(keys[i], TOKEN .. i, 3600)
  if i <= 500 then listed:set(keys[i], i) end
end
for i = 1, 20 do dict:set("page:" .. i, PAGE .. i) end

local function key(i) return keys[i % #keys + 1] end
local function one(ok) return ok and 1 or 0 end

return {
  { "get", 50000, function(i) return #dict:get(key(i)) end },
  { "get-missing", 50000, function(i) return one(dict:get("absent:" .. i % 100)) end },
  { "get-stale", 50000, function(i) return #dict:get_stale(key(i)) end },
  { "get-large", 3000, function(i) return #dict:get("page:" .. i % 20 + 1) end },
  { "set", 30000, function(i) return one(dict:set("text:" .. i % 1000, TOKEN, 60)) end },
  { "set-number", 30000, function(i) return one(dict:safe_set("number:" .. i % 1000, i, 0, 7)) end },
  { "set-large", 5000, function(i) return one(dict:set("large:" .. i % 20, PAGE)) end },
  { "incr", 50000, function(i) return one(dict:incr("hits:" .. i % 100, 1, 0, 60)) end },
  { "add-delete", 30000, function(i)
    local name = "lock:" .. i % 100
    local added = dict:add(name, true, 30)
    dict:delete(name)
    return one(added)
  end },
  { "add-existing", 50000, function(i) return one(dict:add(key(i), 1)) end },
  { "replace", 30000, function(i) return one(listed:replace(keys[i % 500 + 1], i)) end },
  { "ttl-expire", 30000, function(i) return one(dict:expire(key(i), 3600)) + one(dict:ttl(key(i)) > 0) end },
  { "queue", 30000, function()
    dict:rpush("queue", TOKEN)
    return dict:llen("queue") + #dict:lpop("queue")
  end },
  { "stack", 300, function()
    local total = 0
    for i = 1, 100 do dict:lpush("stack", i) end
    for _ = 1, 100 do total = total + dict:rpop("stack") end
    return total
  end },
  { "get-keys", 200, function() return #listed:get_keys(0) end },
  { "evict", 20000, function(i) return one(small:set("entry:" .. i, KILOBYTE)) end },
  { "flush", 200, function()
    for i = 1, 100 do small:set(keys[i], i) end
    small:flush_all()
    small:flush_expired()
    return #small:get_keys()
  end },
}
