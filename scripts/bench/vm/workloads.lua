-- What request handlers spend their time on, in the Lua that versions 5.1 to 5.4 share.
-- Prints `name milliseconds checksum` for each workload: the best of several runs.
local RUNS = 5
local unpack = unpack or table.unpack -- luacheck: ignore 143

local function measure(name, workload)
  local best, checksum = math.huge, nil
  for _ = 1, RUNS do
    local started = os.clock()
    checksum = workload()
    best = math.min(best, os.clock() - started)
  end
  print(string.format("%s %.2f %.0f", name, best * 1000, checksum))
end

measure("records", function()
  local total = 0
  for id = 1, 100000 do
    local user = { id = id, name = "user", roles = { "reader", "writer" }, active = id % 3 == 0 }
    if user.active then
      total = total + #user.roles + user.id % 10
    end
  end
  return total
end)

measure("string-keys", function()
  local counts, total = {}, 0
  for visit = 1, 60000 do
    local key = "10.0." .. visit % 50 .. "." .. visit % 37
    counts[key] = (counts[key] or 0) + 1
  end
  for key, count in pairs(counts) do
    total = total + #key * count
  end
  return total
end)

measure("closures", function()
  local function middleware(weight, next_step)
    return function(request)
      return next_step(request + weight)
    end
  end
  local total = 0
  for request = 1, 60000 do
    total = total + middleware(1, middleware(request % 5, math.abs))(-3)
  end
  return total
end)

measure("varargs", function()
  local function sum(...)
    local total = 0
    for index = 1, select("#", ...) do
      total = total + select(index, ...)
    end
    return total
  end
  local total, values = 0, { 1, 2, 3, 4 }
  for round = 1, 50000 do
    total = total + sum(round % 7, unpack(values))
  end
  return total
end)

measure("pcall", function()
  local function validate(value)
    if value % 20 == 0 then
      error({ status = 400 })
    end
    return value % 9
  end
  local total = 0
  for value = 1, 150000 do
    local ok, result = pcall(validate, value)
    total = total + (ok and result or result.status)
  end
  return total
end)

measure("sorting", function()
  local scores, rows, seed = {}, {}, 1
  for index = 1, 12000 do
    seed = (seed * 1103 + 12345) % 65521
    scores[index], rows[index] = seed, { score = seed }
  end
  table.sort(scores)
  table.sort(rows, function(a, b)
    return a.score > b.score
  end)
  return scores[100] + rows[100].score
end)

measure("queue", function()
  local queue, total = {}, 0
  for job = 1, 150000 do
    table.insert(queue, job % 11)
    if #queue > 20 then
      total = total + table.remove(queue, 1)
    end
  end
  return total
end)

measure("headers", function()
  local head = "Host: example.com\r\nAccept: text/html, */*;q=0.8\r\nX-Request-Id:  7f3a-11 \r\nContent-Length: 348\r\n"
  local total = 0
  for _ = 1, 4000 do
    for line in head:gmatch("(.-)\r\n") do
      local name, value = line:match("^([%w-]+):%s*(.-)%s*$")
      total = total + #name:lower() + (tonumber(value) or 0) + (value:find(",", 1, true) or 0)
    end
  end
  return total
end)

measure("template", function()
  local escapes = { ["<"] = "&lt;", [">"] = "&gt;", ["&"] = "&amp;" }
  local values, page = { title = "Fish & <chips>", price = "4.50" }, {}
  for row = 1, 10000 do
    page[row] = ("<li>{{title}}: {{price}}</li>"):gsub("{{(%w+)}}", function(name)
      return (values[name]:gsub("[<>&]", escapes))
    end)
  end
  return #table.concat(page, "\n")
end)

measure("log-lines", function()
  local total = 0
  for request = 1, 25000 do
    total = total + #string.format('%s "%-6s" %03d %08x %.3f', "10.0.0.1", "GET", 200, request, request / 7)
  end
  return total
end)

measure("bytes", function()
  local text, hash, swapped = string.rep("The quick brown fox. ", 5000), 0, {}
  for index = 1, #text do
    local byte = text:byte(index)
    hash = (hash * 31 + byte) % 1000003
    swapped[index] = byte == 32 and string.char(95) or text:sub(index, index)
  end
  return hash + #table.concat(swapped)
end)

measure("generators", function()
  local total = 0
  for _ = 1, 8000 do
    local rows = coroutine.wrap(function()
      for row = 1, 10 do
        coroutine.yield(row)
      end
    end)
    for row in rows do
      total = total + row
    end
  end
  return total
end)
