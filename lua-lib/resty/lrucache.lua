---A link in a ring that runs from the most recently used entry to the least. The ring's head holds no value.
---@class resty.lrucache.Entry
---@field older resty.lrucache.Entry
---@field newer resty.lrucache.Entry
---@field key any
---@field value any
---@field expires number
---@field flags integer

---@class resty.lrucache
---@field private entries table<any, resty.lrucache.Entry>
---@field private head resty.lrucache.Entry
---@field private num_items integer
---@field private max_items integer
local Cache = { _VERSION = "0.13" }
local metatable = { __index = Cache }

local now = ngx.now
local NEVER = math.huge

---@param entry resty.lrucache.Entry
local function unlink(entry)
  entry.older.newer = entry.newer
  entry.newer.older = entry.older
end

---@param head resty.lrucache.Entry
---@param entry resty.lrucache.Entry
local function link_as_newest(head, entry)
  entry.older = head.older
  entry.newer = head
  head.older.newer = entry
  head.older = entry
end

---@param size integer the most entries that it holds
---@return resty.lrucache? cache
---@return string? err
function Cache.new(size)
  if size < 1 then
    return nil, "size too small"
  end
  local cache = setmetatable({ max_items = size }, metatable)
  cache:flush_all()
  return cache
end

---@param key any
---@return any value nil if absent or expired
---@return any stale_value the value, if it has expired
---@return integer? flags
function Cache:get(key)
  local entry = self.entries[key]
  if entry == nil or entry.value == nil then
    return nil
  end
  unlink(entry)
  link_as_newest(self.head, entry)
  if entry.expires ~= NEVER and entry.expires < now() then
    return nil, entry.value, entry.flags
  end
  return entry.value, nil, entry.flags
end

---@param key any
---@param value any
---@param ttl? number seconds
---@param flags? integer
function Cache:set(key, value, ttl, flags)
  local expires = ttl and now() + ttl or NEVER
  local entries, head = self.entries, self.head
  local entry = entries[key]
  if entry then
    unlink(entry)
  else
    entry = { key = key }
    entries[key] = entry
    if self.num_items + 1 > self.max_items then
      entries[head.newer.key] = nil
      unlink(head.newer)
    else
      self.num_items = self.num_items + 1
    end
  end
  link_as_newest(head, entry)
  entry.value = value
  entry.expires = expires
  entry.flags = type(flags) == "number" and flags >= 0 and math.floor(flags) or 0
end

---@param key any
---@return boolean was_present
function Cache:delete(key)
  local entry = self.entries[key]
  if entry == nil then
    return false
  end
  unlink(entry)
  self.entries[key] = nil
  self.num_items = self.num_items - 1
  return true
end

---@return integer count expired entries included
function Cache:count()
  return self.num_items
end

---@return integer
function Cache:capacity()
  return self.max_items
end

---The keys, the most recently used first.
---@param max_count? integer nil or 0 for all
---@param keys? any[] a table to fill; a nil marks the end
---@return any[]
function Cache:get_keys(max_count, keys)
  local wanted = max_count and max_count ~= 0 and math.min(max_count, self.num_items) or self.num_items
  keys = keys or {}
  local count, entry = 0, self.head.older
  while count < wanted do
    count = count + 1
    keys[count], entry = entry.key, entry.older
  end
  keys[count + 1] = nil
  return keys
end

function Cache:flush_all()
  local head = {}
  head.older, head.newer = head, head
  self.head, self.entries, self.num_items = head, {}, 0
end

return Cache
