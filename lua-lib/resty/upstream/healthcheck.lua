-- Health checks of an upstream's peers, with the interface of lua-resty-upstream-healthcheck.

---@type fun(checker: resty.healthcheck.Checker)
local run_round = ...

local upstream = require "ngx.upstream"

local healthcheck = { _VERSION = "0.08" }

local MIN_INTERVAL = 0.002
local ROLES = {
  { name = "primary", title = "Primary", peers_of = upstream.get_primary_peers },
  { name = "backup", title = "Backup", peers_of = upstream.get_backup_peers },
}

---How many checkers of this worker each upstream has.
---@type table<string, integer>
local checker_counts = {}

---@param premature boolean
---@param checker resty.healthcheck.Checker
local function on_timer(premature, checker)
  if premature then
    return
  end
  local ok, err = pcall(run_round, checker)
  if not ok then
    ngx.log(ngx.ERR, "healthcheck: failed to run healthcheck cycle: ", err)
  end
  ok, err = ngx.timer.at(checker.interval, on_timer, checker)
  if not ok then
    checker_counts[checker.upstream] = checker_counts[checker.upstream] - 1
    if err ~= "process exiting" then
      ngx.log(ngx.ERR, "healthcheck: failed to create timer: ", err)
    end
  end
end

---@param options table
---@return string? problem
local function check_options(options)
  if options.type and options.type ~= "http" and options.type ~= "https" then
    return 'only "http" and "https" type are supported right now'
  end
  for _, name in ipairs { "type", "http_req", "shm" } do
    if not options[name] then
      return ('"%s" option required'):format(name)
    end
  end
  if not ngx.shared[options.shm] then
    return ('shm "%s" not found'):format(options.shm)
  end
  return not options.upstream and "no upstream specified" or nil
end

---Starts checking an upstream. Call it in `init_worker_by_lua`.
---@param options table
---@return true? ok
---@return string? err
function healthcheck.spawn_checker(options)
  local problem = check_options(options)
  if problem then
    return nil, problem
  end
  ---@type resty.healthcheck.Checker
  local checker = {
    upstream = options.upstream,
    groups = {},
    dict = ngx.shared[options.shm],
    -- The caller may use its table again for another upstream.
    options = require "table.clone"(options),
    interval = math.max((options.interval or 1000) / 1000, MIN_INTERVAL),
    statuses = options.valid_statuses and {},
    version = 0,
  }
  for _, status in ipairs(options.valid_statuses or {}) do
    checker.statuses[status] = true
  end
  for index, role in ipairs(ROLES) do
    local peers, err = role.peers_of(options.upstream)
    if not peers then
      return nil, ("failed to get %s peers: %s"):format(role.name, err)
    end
    for _, peer in ipairs(peers) do
      peer.is_backup = role.name == "backup"
    end
    checker.groups[index] = peers
  end
  local ok, err = ngx.timer.at(0, on_timer, checker)
  if not ok then
    return nil, "failed to create timer: " .. err
  end
  checker_counts[checker.upstream] = (checker_counts[checker.upstream] or 0) + 1
  return true
end

---@param name string
---@return boolean
local function is_checked(name)
  return (checker_counts[name] or 0) > 0
end

---@return string
function healthcheck.status_page()
  local sections = {}
  for index, name in ipairs(upstream.get_upstreams()) do
    local lines = { "Upstream " .. name .. (is_checked(name) and "" or " (NO checkers)") }
    for _, role in ipairs(ROLES) do
      lines[#lines + 1] = "    " .. role.title .. " Peers"
      for _, peer in ipairs(role.peers_of(name) or {}) do
        lines[#lines + 1] = "        " .. peer.name .. (peer.down and " DOWN" or " UP")
      end
    end
    sections[index] = table.concat(lines, "\n") .. "\n"
  end
  return table.concat(sections, "\n")
end

local METRIC = "nginx_upstream_status_info"

---@param text string
---@return string
local function label(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("\n", "\\n") .. '"'
end

---@return string
function healthcheck.prometheus_status_page()
  local lines = { "# HELP " .. METRIC .. " The running status of nginx upstream", "# TYPE " .. METRIC .. " gauge" }
  local function add_gauges(before, after, statuses, current)
    for _, status in ipairs(statuses) do
      local value = status == current and 1 or 0
      lines[#lines + 1] = ('%s{%s,status="%s"%s} %d'):format(METRIC, before, status, after, value)
    end
  end

  for _, name in ipairs(upstream.get_upstreams()) do
    local overall = is_checked(name) and "DOWN" or "UNKNOWN"
    for _, role in ipairs(is_checked(name) and ROLES or {}) do
      for _, peer in ipairs(role.peers_of(name) or {}) do
        local labels = "name=" .. label(name) .. ",endpoint=" .. label(peer.name)
        add_gauges(labels, ",role=" .. label(role.name:upper()), { "UP", "DOWN" }, peer.down and "DOWN" or "UP")
        overall = peer.down and overall or "UP"
      end
    end
    add_gauges("name=" .. label(name), "", { "UP", "DOWN", "UNKNOWN" }, overall)
  end
  return table.concat(lines, "\n") .. "\n"
end

return healthcheck
