-- Times the jobs in families/, and answers a line `name milliseconds checksum` for each: the best of five rounds, in
-- processor time. A job is a name, a count, and a function of the step's number that returns a number.
-- Output comes last, since no header can be set after it.
local FAMILIES = { "re", "dict", "time", "codec", "json", "thread", "request" }

local only = ngx.req.get_uri_args().only or ""

local function measure(count, step)
  local best, checksum = math.huge, 0
  for _ = 1, 5 do
    local began = os.clock()
    checksum = 0
    for i = 1, count do checksum = checksum + step(i) end
    best = math.min(best, os.clock() - began)
    ngx.sleep(0.001)
  end
  return best * 1000, checksum
end

local lines = { "\n" }
for _, family in ipairs(FAMILIES) do
  for _, job in ipairs(require("families." .. family)) do
    local name = family .. "/" .. job[1]
    if ngx.re.find(name, only) then
      lines[#lines + 1] = ("%s %.3f %d\n"):format(name, measure(job[2], job[3]))
    end
  end
end
ngx.print(lines)
