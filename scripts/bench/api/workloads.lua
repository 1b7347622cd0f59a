-- Times the jobs in families/, and answers a line `name milliseconds checksum` for each: the best of eight rounds, in
-- processor time. A job is a name, a count, and a function of the step's number that returns a number.
-- Output comes last, since no header can be set after it.
local FAMILIES = { "re", "dict", "time", "codec", "json", "thread", "request", "output" }

local only = ngx.req.get_uri_args().only or ""

local function run(job)
  local began, step = os.clock(), job.step
  local checksum = 0
  for i = 1, job.count do checksum = checksum + step(i) end
  job.best, job.checksum = math.min(job.best or math.huge, os.clock() - began), checksum
  ngx.sleep(0.001)
end

local function chosen_jobs(family)
  local jobs = {}
  for _, job in ipairs(require("families." .. family)) do
    local name = family .. "/" .. job[1]
    if ngx.re.find(name, only) then table.insert(jobs, { name = name, count = job[2], step = job[3] }) end
  end
  return jobs
end

local lines = { "\n" }
for _, family in ipairs(FAMILIES) do
  local jobs = chosen_jobs(family)
  -- A family's jobs take turns, so that a slow spell of the machine does not spoil every round of one.
  for _ = 1, 8 do
    for _, job in ipairs(jobs) do run(job) end
  end
  for _, job in ipairs(jobs) do lines[#lines + 1] = ("%s %.3f %d\n"):format(job.name, job.best * 1000, job.checksum) end
end
ngx.print(lines)
