---@class resty.core.ctx
local ctx = { version = require("resty.core").version }

---The request's `ngx.ctx`. A table given here becomes that, unless something is stored there already.
---@param fallback? table
---@return table
function ctx.get_ctx_table(fallback)
  if fallback and next(ngx.ctx) == nil then
    ngx.ctx = fallback
  end
  return ngx.ctx
end

return ctx
