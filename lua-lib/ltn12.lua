-- LuaSocket's `ltn12`: data flows in chunks from a source, through filters, to a sink. A nil chunk is the end.

---@alias ltn12.Filter fun(chunk: string?): string?
---@alias ltn12.Source fun(): string?, any
---@alias ltn12.Sink fun(chunk: string?, err: any): any, any

local filter, source, sink, pump = {}, {}, {}, {}
local ltn12 = { _VERSION = "LTN12 1.0.3", BLOCKSIZE = 2048, filter = filter, source = source, sink = sink, pump = pump }

---@param step fun(context: any, chunk: string?, extra: any): string?, any
---@param context any
---@param extra any
---@return ltn12.Filter
function filter.cycle(step, context, extra)
  assert(step)
  return function(chunk)
    local output
    output, context = step(context, chunk, extra)
    return output
  end
end

---Gives a chunk to a filter, and iterates over the output, which may come in several parts: a filter is asked again
---until it gives "", or after the last chunk, nil.
---@param apply ltn12.Filter
---@param chunk string?
---@return fun(): string?
local function outputs(apply, chunk)
  local nothing = chunk and ""
  return function()
    local output = apply(chunk)
    chunk = nothing
    if output == nothing then
      return nil
    elseif output == "" then
      error('filter returned ""')
    end
    return output or error("filter returned inappropriate nil")
  end
end

---@param first ltn12.Filter
---@param second ltn12.Filter
---@return ltn12.Filter
local function chain_two(first, second)
  local from_first, from_second, has_ended
  return function(chunk)
    from_first = from_first or outputs(first, chunk)
    while true do
      local output = from_second and from_second()
      if output or has_ended then
        return output
      end
      local middle = from_first()
      if chunk and not middle then
        from_first, from_second = nil, nil
        return ""
      end
      from_second, has_ended = outputs(second, middle), not middle
    end
  end
end

---@param first ltn12.Filter
---@param ... ltn12.Filter
---@return ltn12.Filter
function filter.chain(first, ...)
  return ... and chain_two(first, filter.chain(...)) or first
end

---@return ltn12.Source
function source.empty()
  return source.error()
end

---@param err any
---@return ltn12.Source
function source.error(err)
  return function()
    return nil, err
  end
end

---@param file? file*
---@param err? string why there is no file
---@return ltn12.Source
function source.file(file, err)
  if not file then
    return source.error(err or "unable to open file")
  end
  return function()
    local chunk = file:read(ltn12.BLOCKSIZE)
    if not chunk then
      file:close()
    end
    return chunk
  end
end

---@param text? string
---@return ltn12.Source
function source.string(text)
  local done = 0
  return function()
    local chunk = string.sub(text or "", done + 1, done + ltn12.BLOCKSIZE)
    done = done + #chunk
    return chunk ~= "" and chunk or nil
  end
end

---@param chunks string[]
---@return ltn12.Source
function source.table(chunks)
  assert(type(chunks) == "table")
  local index = 0
  return function()
    index = index + 1
    return chunks[index]
  end
end

---@param fancy ltn12.Source one that may give its successor with a chunk
---@return ltn12.Source
function source.simplify(fancy)
  assert(fancy)
  return function()
    local chunk, successor = fancy()
    if not chunk then
      return nil, successor
    end
    fancy = successor or fancy
    return chunk
  end
end

---@param from ltn12.Source
---@return fun(chunk: string?): string?, any source one that takes back a chunk that it is called with
function source.rewind(from)
  assert(from)
  local returned = {}
  return function(chunk)
    if chunk then
      returned[#returned + 1] = chunk
    elseif #returned > 0 then
      return table.remove(returned)
    else
      return from()
    end
  end
end

---@param from ltn12.Source
---@param ... ltn12.Filter
---@return ltn12.Source
function source.chain(from, ...)
  local apply = filter.chain(...)
  assert(from and apply)
  local pending, has_ended
  return function()
    while true do
      local output = pending and pending()
      if output or has_ended then
        return output
      end
      pending = nil
      local chunk, err = from()
      if err then
        return nil, err
      end
      pending, has_ended = outputs(apply, chunk), not chunk
    end
  end
end

---@param ... ltn12.Source
---@return ltn12.Source
function source.cat(...)
  local sources, index = { ... }, 1
  return function()
    while sources[index] do
      local chunk, err = sources[index]()
      if chunk or err then
        return chunk, not chunk and err or nil
      end
      index = index + 1
    end
  end
end

---@param chunks? string[]
---@return ltn12.Sink, string[]
function sink.table(chunks)
  chunks = chunks or {}
  return function(chunk)
    chunks[#chunks + 1] = chunk or nil
    return 1
  end, chunks
end

---@param fancy ltn12.Sink one that may give its successor with its success
---@return ltn12.Sink
function sink.simplify(fancy)
  assert(fancy)
  return function(chunk, err)
    local ok, successor = fancy(chunk, err)
    if not ok then
      return nil, successor
    end
    fancy = successor or fancy
    return 1
  end
end

---@param file? file*
---@param err? string why there is no file
---@return ltn12.Sink
function sink.file(file, err)
  if not file then
    return sink.error(err or "unable to open file")
  end
  return function(chunk)
    if chunk then
      return file:write(chunk)
    end
    file:close()
    return 1
  end
end

---@return ltn12.Sink
function sink.null()
  return function()
    return 1
  end
end

---@type fun(err: any): ltn12.Sink
sink.error = source.error

---@param ... ltn12.Filter | ltn12.Sink filters, and last the sink
---@return ltn12.Sink
function sink.chain(...)
  local filters = { ... }
  local into = table.remove(filters)
  local apply = filter.chain(unpack(filters))
  assert(apply and into)
  return function(chunk, err)
    if chunk == "" then
      return 1
    end
    for output in outputs(apply, chunk) do
      local ok, failure = into(output, err)
      if not ok then
        return nil, failure
      end
    end
    local ok, failure = into(chunk and "", err)
    return ok and 1, failure
  end
end

---@param from ltn12.Source
---@param into ltn12.Sink
---@return 1? more
---@return any err
function pump.step(from, into)
  local chunk, source_failure = from()
  local ok, sink_failure = into(chunk, source_failure)
  if chunk and ok then
    return 1
  end
  return nil, source_failure or sink_failure
end

---@param from ltn12.Source
---@param into ltn12.Sink
---@param step? fun(from: ltn12.Source, into: ltn12.Sink): any, any
---@return 1? ok
---@return any err
function pump.all(from, into, step)
  assert(from and into)
  local more, err
  repeat
    more, err = (step or pump.step)(from, into)
  until not more
  if err then
    return nil, err
  end
  return 1
end

return ltn12
