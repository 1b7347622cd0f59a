local START = 1290079655

local function positive(number) return number > 0 and 1 or 0 end

return {
  { "now", 200000, function() return positive(ngx.now() + ngx.time()) end },
  { "update", 50000, function()
    ngx.update_time()
    return positive(ngx.now() - ngx.req.start_time() + 1)
  end },
  { "today", 50000, function() return #ngx.today() end },
  { "localtime", 50000, function() return #ngx.localtime() end },
  { "utctime", 50000, function() return #ngx.utctime() end },
  { "http-time", 30000, function(i) return #ngx.http_time(START + i * 977) end },
  { "cookie-time", 30000, function(i) return #ngx.cookie_time(START + i * 977) end },
  { "parse-http-time", 30000, function(i)
    return ngx.parse_http_time("Thu, 18 Nov 2010 11:27:" .. 10 + i % 50 .. " GMT") - START
  end },
  { "os-time", 50000, function() return positive(os.time()) end },
  { "os-time-table", 5000, function(i) return os.time({ year = 2010, month = 11, day = i % 28 + 1 }) - START end },
  { "os-date", 10000, function(i) return #os.date("%Y-%m-%d %H:%M:%S", START + i) end },
  { "os-date-utc", 10000, function(i) return #os.date("!%a, %d %b %Y %T GMT", START + i) end },
  { "os-date-table", 10000, function(i) return os.date("*t", START + i * 977).yday end },
}
