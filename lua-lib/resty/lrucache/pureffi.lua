local lrucache = require("resty.lrucache")

---As resty.lrucache, but a key is its `tostring`.
---@class resty.lrucache.pureffi: resty.lrucache
local Cache = {}
local metatable = { __index = Cache }

for name, member in pairs(lrucache) do
  Cache[name] = member
end

for _, name in ipairs({ "get", "set", "delete" }) do
  local method = lrucache[name]
  Cache[name] = function(self, key, ...)
    return method(self, tostring(key), ...)
  end
end

---A load factor after the size is accepted and not needed.
---@param size integer
---@return resty.lrucache.pureffi? cache
---@return string? err
---@overload fun(size: integer, load_factor?: number): resty.lrucache.pureffi?, string?
function Cache.new(size)
  local cache, err = lrucache.new(size)
  if not cache then
    return nil, err
  end
  return setmetatable(cache, metatable)
end

return Cache
