local clear = require("table.clear")

local MAX_POOL_SIZE = 200
-- A pool starts afresh this often, so that tables that have grown large do not stay for ever.
local MAX_RELEASES = 20000

---@type table<any, { releases: integer, [integer]: table }>
local pools = {}

---@class tablepool
local tablepool = {}

---An unused table from the pool of that name, or a new one. Size hints after the name are accepted and not needed.
---@param name any
---@return table
---@overload fun(name: any, array_size?: integer, hash_size?: integer): table
function tablepool.fetch(name)
  local pool = pools[name]
  return pool and table.remove(pool) or {}
end

---Gives a table back. The caller must not use it again.
---@param name any
---@param released table
---@param keep_contents? boolean
function tablepool.release(name, released, keep_contents)
  if not released then
    error("object empty", 2)
  end
  local pool = pools[name] or { releases = 0 }
  pool.releases = pool.releases + 1
  pools[name] = pool.releases < MAX_RELEASES and pool or nil
  if #pool < MAX_POOL_SIZE then
    if not keep_contents then
      clear(setmetatable(released, nil))
    end
    pool[#pool + 1] = released
  end
end

return tablepool
