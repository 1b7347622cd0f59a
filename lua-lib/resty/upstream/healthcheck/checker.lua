-- One round of checks on one upstream. Workers take turns, and tell each other the verdicts through a dictionary.

local upstream = require "ngx.upstream"

---@class resty.healthcheck.Peer
---@field name string
---@field id integer
---@field is_backup boolean
---@field down? boolean as this worker has it

---@class resty.healthcheck.Checker
---@field upstream string
---@field groups resty.healthcheck.Peer[][] the primary peers, and the backups
---@field dict table
---@field options table those of `spawn_checker`
---@field interval number in seconds
---@field statuses? table<integer, true>
---@field version integer of the verdicts that this worker has taken over
---@field has_news? boolean

-- The log shows these functions' names, which are those of lua-resty-upstream-healthcheck.

local function errlog(...)
  ngx.log(ngx.ERR, "healthcheck: ", ...)
end

local function warn(...)
  ngx.log(ngx.WARN, "healthcheck: ", ...)
end

---@param checker resty.healthcheck.Checker
---@param kind "ok" | "nok" | "d" successes in a row, failures in a row, or whether it is down
---@param peer resty.healthcheck.Peer
---@return string
local function key_of(checker, kind, peer)
  return ("%s:%s:%s%d"):format(kind, checker.upstream, peer.is_backup and "b" or "p", peer.id)
end

---Logs a failure of a step, and otherwise gives its result.
---@param step string
local function logged(step, result, err)
  if result == nil or result == false then
    errlog("failed to ", step, ": ", err)
  end
  return result
end

---@param checker resty.healthcheck.Checker
---@param peer resty.healthcheck.Peer
---@param is_down boolean
local function set_down(checker, peer, is_down)
  logged("set peer down", upstream.set_peer_down(checker.upstream, peer.is_backup, peer.id, is_down))
  peer.down = is_down
end

---@param checker resty.healthcheck.Checker
---@param sock table
---@param peer resty.healthcheck.Peer
---@return string? problem
local function probe(checker, sock, peer)
  local options, name = checker.options, peer.name
  local host, port = name:match "^(.*):(%d+)$"
  sock:settimeout(options.timeout or 1000)
  local ok, err = sock:connect(unpack(host and { host, options.port or tonumber(port) } or { name }))
  if not ok then
    return ("failed to connect to %s: %s"):format(name, err)
  end
  if options.type == "https" then
    ok, err = sock:sslhandshake(nil, options.host, options.ssl_verify ~= false)
    if not ok then
      return ("failed to ssl handshake to %s: %s"):format(name, err)
    end
  end
  ok, err = sock:send(options.http_req)
  if not ok then
    return ("failed to send request to %s: %s"):format(name, err)
  end
  local line, failure = sock:receive()
  if not line then
    return ("failed to receive status line from %s: %s"):format(name, failure)
  end
  local status = tonumber(line:upper():match "^HTTP/%d+%.%d+%s+(%d+)")
  if checker.statuses and not checker.statuses[status] then
    return ("bad status %s from %s: %s"):format(status and "code" or "line", name, status or line)
  end
end

---@param checker resty.healthcheck.Checker
---@param peer resty.healthcheck.Peer
local function check_peer(checker, peer)
  local dict, sock = checker.dict, ngx.socket.tcp()
  local problem = probe(checker, sock, peer)
  sock:close()
  if problem and not peer.down then
    errlog(problem)
  end
  local has_failed = problem ~= nil
  dict:replace(key_of(checker, has_failed and "ok" or "nok", peer), 0)
  local run = logged("count a check", dict:incr(key_of(checker, has_failed and "nok" or "ok", peer), 1, 0)) or 0
  local needed = has_failed and (checker.options.fall or 5) or checker.options.rise or 2
  if run >= needed and has_failed ~= (peer.down or false) then
    local change = has_failed and "down after %d failure(s)" or "up after %d success(es)"
    warn("peer ", peer.name, " is turned ", change:format(run))
    set_down(checker, peer, has_failed)
    logged("set peer down state", dict:set(key_of(checker, "d", peer), has_failed or nil))
    checker.has_news = true
  end
end

---@param checker resty.healthcheck.Checker
---@param peers resty.healthcheck.Peer[]
local function check_group(checker, peers)
  local taken, threads = 0, {}
  local function work()
    while taken < #peers do
      taken = taken + 1
      check_peer(checker, peers[taken])
    end
  end
  for index = 1, math.min(checker.options.concurrency or 1, #peers) - 1 do
    threads[index] = ngx.thread.spawn(work)
  end
  work()
  for _, thread in ipairs(threads) do
    ngx.thread.wait(thread)
  end
end

---@param checker resty.healthcheck.Checker
local function adopt_verdicts(checker)
  for _, peers in ipairs(checker.groups) do
    for _, peer in ipairs(peers) do
      set_down(checker, peer, checker.dict:get(key_of(checker, "d", peer)) or false)
    end
  end
end

---@param checker resty.healthcheck.Checker
return function(checker)
  local dict, version_key = checker.dict, "v:" .. checker.upstream
  local version = dict:get(version_key)
  if version and version ~= checker.version then
    adopt_verdicts(checker)
    checker.version = version
  end
  -- The key may have been evicted.
  checker.has_news = not version and checker.version > 0

  local has_turn, err = dict:add("l:" .. checker.upstream, true, checker.interval - 0.001)
  if has_turn then
    for _, peers in ipairs(checker.groups) do
      check_group(checker, peers)
    end
  elseif err ~= "exists" then
    logged(('add key "l:%s"'):format(checker.upstream), nil, err)
  end
  if checker.has_news then
    checker.version = logged("publish new peers version", dict:incr(version_key, 1, 0)) or checker.version
  end
end
