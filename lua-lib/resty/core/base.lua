---What libraries take from lua-resty-core's base module.
---@class resty.core.base
local base = {
  version = require("resty.core").version,
  new_tab = require("table.new"),
  clear_tab = require("table.clear"),
  FFI_OK = 0,
  FFI_ERROR = -1,
  FFI_AGAIN = -2,
  FFI_BUSY = -3,
  FFI_DONE = -4,
  FFI_DECLINED = -5,
  FFI_ABORT = -6,
  FFI_NO_REQ_CTX = -100,
  FFI_BAD_CONTEXT = -101,
}

-- In a table of references, this slot begins the chain of the freed ones.
local FREE_SLOTS = 0

local buffer_size, shared_buffer = 4096, nil

---@return integer
function base.get_string_buf_size()
  return buffer_size
end

---@param size number
function base.set_string_buf_size(size)
  if size > 0 then
    buffer_size, shared_buffer = math.ceil(size), nil
  end
end

---@param size integer
---@param private? boolean never give the buffer that all callers share
---@return ffi.cdata* buffer a `char[?]`
function base.get_string_buf(size, private)
  local ffi = require("ffi")
  if private or size > buffer_size then
    return ffi.new("char[?]", size)
  end
  shared_buffer = shared_buffer or ffi.new("char[?]", buffer_size)
  return shared_buffer
end

---Stores a value under a free number, as luaL_ref does.
---@param references table
---@param value any
---@return integer reference -1 for nil
function base.ref_in_table(references, value)
  if value == nil then
    return -1
  end
  local slot = references[FREE_SLOTS] or 0
  if slot == 0 then
    slot = #references + 1
  else
    references[FREE_SLOTS] = references[slot]
  end
  references[slot] = value
  return slot
end

---@param ... string the subsystems that the caller works in
function base.allows_subsystem(...)
  for _, subsystem in pairs({ ... }) do
    if subsystem == ngx.config.subsystem then
      return
    end
  end
  error("unsupported subsystem: " .. ngx.config.subsystem, 2)
end

---There is no request structure to point to, so this only tells whether there is a request.
---@return true?
function base.get_request()
  return ngx.get_phase() ~= "init" or nil
end

local size_cell, message_cell

---@return ffi.cdata* cell a `size_t[1]` that all callers share
function base.get_size_ptr()
  size_cell = size_cell or require("ffi").new("size_t[1]")
  return size_cell
end

---@return ffi.cdata* cell a `char *[1]` that all callers share
function base.get_errmsg_ptr()
  message_cell = message_cell or require("ffi").new("char *[1]")
  return message_cell
end

return base
