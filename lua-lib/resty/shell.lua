-- Runs a command without blocking the worker, and collects its output.

local pipe = require "ngx.pipe"
local signal = require "resty.signal"

local DEFAULT_MAX_SIZE = 128 * 1024
local SPAWN_OPTIONS = { buffer_size = 32 * 1024 }

local _M = { version = 0.03 }

---@class resty.shell.Output
---@field pieces string[]
---@field err string? Why reading stopped before the end.

---@param proc any
---@param stream "stdout"|"stderr"
---@param output resty.shell.Output
---@param max_size integer
local function collect(proc, stream, output, max_size)
  local read = proc[stream .. "_read_any"]
  local size = 0
  while size <= max_size do
    local data, err = read(proc, max_size - size + 1)
    if not data then
      output.err = err ~= "closed" and err or nil
      return
    end
    output.pieces[#output.pieces + 1] = data
    size = size + #data
  end
  output.err = "too much data"
  -- A command that goes on writing would otherwise hang until the timeout.
  proc:shutdown(stream)
end

---Asks the process to end, and a moment later makes it.
---@param proc any
local function stop(proc)
  if proc:kill(signal.signum("TERM")) then
    ngx.sleep(0.001)
    proc:kill(signal.signum("KILL"))
  end
end

---@param proc any
---@param stdin string?
---@return string? problem
local function feed(proc, stdin)
  if stdin and stdin ~= "" then
    local written, err = proc:write(stdin)
    if not written then
      return "failed to write to stdin: " .. err
    end
  end
  proc:shutdown("stdin")
end

---@param command string|string[] A line for the shell, or a program and its arguments.
---@param stdin string?
---@param timeout integer? Milliseconds, for each of writing, reading and waiting.
---@param max_size integer? The most bytes to take from each stream.
---@return boolean? ok Whether the command exited with 0; nil if it could not be run to its end.
---@return string? stdout
---@return string? stderr
---@return string reason "exit", "signal", or what went wrong.
---@return integer? status
function _M.run(command, stdin, timeout, max_size)
  local proc, err = pipe.spawn(command, SPAWN_OPTIONS)
  if not proc then
    return nil, nil, nil, "failed to spawn: " .. err
  end
  -- The readers have no timeout of their own: they end with the wait.
  proc:set_timeouts(timeout, 0, 0, timeout)

  -- They start first, since a command may write before it has read all of its input.
  local out, errors = { pieces = {} }, { pieces = {} }
  local out_reader = ngx.thread.spawn(collect, proc, "stdout", out, max_size or DEFAULT_MAX_SIZE)
  local error_reader = ngx.thread.spawn(collect, proc, "stderr", errors, max_size or DEFAULT_MAX_SIZE)

  local input_problem = feed(proc, stdin)
  local ok, reason, status
  if not input_problem then
    ok, reason, status = proc:wait()
  end
  if ok == nil then
    stop(proc)
    proc:shutdown("stdout")
    proc:shutdown("stderr")
  end
  ngx.thread.wait(out_reader)
  ngx.thread.wait(error_reader)

  if input_problem then
    return nil, nil, nil, input_problem
  end
  local stdout, stderr = table.concat(out.pieces), table.concat(errors.pieces)
  if ok == nil then
    return nil, stdout, stderr, "failed to wait for process: " .. reason
  elseif out.err then
    return nil, stdout, stderr, "failed to read stdout: " .. out.err
  elseif errors.err then
    return nil, stdout, stderr, "failed to read stderr: " .. errors.err
  end
  return ok, stdout, stderr, reason, status
end

return _M
