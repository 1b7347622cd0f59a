---@alias resty.upload.Event "header"|"body"|"part_end"|"eof"
---@alias resty.upload.Reader fun(size: integer): string?, string?

---@class resty.upload
---@field sock table
---@field boundary string
---@field private size integer
---@field private line_size integer
---@field private preserving boolean whether what is read goes into a new request body
---@field private up_to_boundary resty.upload.Reader
---@field private up_to_line_end resty.upload.Reader
---@field private next_event fun(self: resty.upload): resty.upload.Event?, any, string?
local Upload = { _VERSION = "0.11" }
local metatable = { __index = Upload }

local CRLF = "\r\n"

---@param form resty.upload
---@param data string?
local function preserve(form, data)
  if form.preserving and data then
    ngx.req.append_body(data)
  end
end

---@param form resty.upload
local function stop_preserving(form)
  if form.preserving then
    form.preserving = false
    ngx.req.finish_body()
  end
end

---@param form resty.upload
---@param delimiter string
---@return resty.upload.Reader reader gives pieces, and then nil once at the delimiter
local function reader_up_to(form, delimiter)
  local read = assert(form.sock:receiveuntil(delimiter))
  return function(size)
    local piece, err, partial = read(size)
    preserve(form, piece or (err and partial) or (not err and delimiter) or nil)
    return piece, err
  end
end

---@param form resty.upload
---@param size integer
---@return string? data
---@return string? err
local function receive(form, size)
  local data, err, partial = form.sock:receive(size)
  preserve(form, data or partial)
  return data, err
end

---@param form resty.upload
---@return string? line
---@return string? err
local function read_line(form)
  local line, err = form.up_to_line_end(form.line_size)
  if not line then
    return nil, err
  end
  local excess, end_err = form.up_to_line_end(1)
  if excess then
    stop_preserving(form)
    return nil, "line too long: " .. line .. excess .. "..."
  elseif end_err then
    return nil, end_err
  end
  return line
end

-- The states. Each reads one event, and leaves the state that follows in `form.next_event`.
local in_headers

---@return resty.upload.Event
local function at_end()
  return "eof", nil
end

---@param form resty.upload
local function after_last_boundary(form)
  local data, err
  repeat
    data, err = receive(form, form.size)
  until not data
  stop_preserving(form)
  if err and err ~= "closed" then
    return nil, nil, err
  end
  form.next_event = at_end
  return "part_end"
end

---@param form resty.upload
local function in_body(form)
  local piece, err = form.up_to_boundary(form.size)
  if err then
    return nil, nil, err
  elseif piece then
    return "body", piece
  end
  local ending = receive(form, 2)
  if ending == "--" then
    return after_last_boundary(form)
  elseif ending ~= CRLF then
    local padding, line_err = read_line(form)
    if not padding then
      return nil, nil, line_err
    end
  end
  form.next_event = in_headers
  return "part_end"
end

---@param form resty.upload
function in_headers(form)
  local line, err = read_line(form)
  if not line then
    return nil, nil, err
  elseif line == "" then
    form.next_event = in_body
    return in_body(form)
  end
  local name, value = line:match("([^: \t]+)%s*:%s*(.+)")
  return "header", name and { name, value, line } or line
end

---@param form resty.upload
local function in_preamble(form)
  local up_to_first_boundary = reader_up_to(form, "--" .. form.boundary)
  repeat
    local ignored = up_to_first_boundary(form.size)
  until not ignored
  local padding, err = read_line(form)
  if not padding then
    return nil, nil, err
  end
  form.next_event = in_headers
  return in_headers(form)
end

---@param chunk_size? integer the most bytes in one "body" event (4096)
---@param max_line_size? integer the longest header line (512)
---@param preserve_body? boolean keep the body, so that it can be read again or passed on
---@return resty.upload? form
---@return string? err
function Upload.new(_, chunk_size, max_line_size, preserve_body)
  local content_type = ngx.var.content_type or ""
  local boundary = content_type:match(';%s*boundary="([^"]+)"') or content_type:match(';%s*boundary=([^",;]+)')
  if not boundary then
    return nil, "no boundary defined in Content-Type"
  end
  local sock, err = ngx.req.socket()
  if not sock then
    return nil, err
  end
  local form = setmetatable({
    sock = sock,
    boundary = boundary,
    size = chunk_size or 4096,
    line_size = max_line_size or 512,
    preserving = preserve_body and true or false,
    next_event = in_preamble,
  }, metatable)
  if preserve_body then
    ngx.req.init_body(chunk_size)
  end
  form.up_to_boundary = reader_up_to(form, CRLF .. "--" .. boundary)
  form.up_to_line_end = reader_up_to(form, CRLF)
  return form
end

---@return resty.upload.Event? event
---@return string|string[]|nil data for a header `{ name, value, line }`, or the line if it has no value
---@return string? err
function Upload:read()
  return self:next_event()
end

---@param milliseconds integer
function Upload:set_timeout(milliseconds)
  return self.sock:settimeout(milliseconds)
end

return Upload
