local FORM = "name=Ann+Lee&email=ann%40example.org&plan=gold&note=none"

-- The steps share one request, so the first of a round sets up what the job reads.
local function browser_request(i)
  if i > 1 then return end
  ngx.req.set_header("Accept-Language", "en-GB,en;q=0.9")
  ngx.req.set_header("Authorization", "Bearer abcdefghijklmnopqrstuvwxyz")
  ngx.req.set_header("Cookie", "theme=dark; session=0123456789abcdef0123456789abcdef; seen=1")
  ngx.req.set_header("X-Forwarded-For", "203.0.113.9")
  ngx.req.set_uri_args("q=red+shoes&page=2&sort=price")
end

return {
  { "var", 30000, function() return #ngx.var.uri + #ngx.var.remote_addr + #ngx.var.host + #ngx.var.scheme end },
  { "var-header", 30000, function(i)
    browser_request(i)
    return #ngx.var.http_authorization + #ngx.var.http_x_forwarded_for
  end },
  { "var-arg-cookie", 30000, function(i)
    browser_request(i)
    return #ngx.var.arg_page + #ngx.var.cookie_session
  end },
  { "var-set", 30000, function(i)
    ngx.var.target = "backend-" .. i % 10
    return #ngx.var.target
  end },
  { "ctx", 100000, function(i)
    ngx.ctx.step = i
    return ngx.ctx.step % 3
  end },
  { "status-method", 100000, function()
    ngx.status = 200
    return ngx.status + #ngx.req.get_method() + #ngx.get_phase()
  end },
  { "get-headers", 10000, function(i)
    browser_request(i)
    local headers = ngx.req.get_headers()
    return #headers.cookie + #headers["X-Forwarded-For"]
  end },
  { "set-header", 30000, function(i)
    ngx.req.set_header("X-User-Id", "user-" .. i % 10)
    return 1
  end },
  { "get-uri-args", 20000, function(i)
    browser_request(i)
    return #ngx.req.get_uri_args().q
  end },
  { "set-uri-args", 10000, function(i)
    ngx.req.set_uri_args({ q = "red shoes", page = i })
    ngx.req.set_uri("/search")
    return #ngx.var.args
  end },
  { "get-post-args", 10000, function(i)
    if i == 1 then
      ngx.req.read_body()
      ngx.req.set_body_data(FORM)
    end
    return #ngx.req.get_post_args().email + #ngx.req.get_body_data()
  end },
  { "header", 20000, function(i)
    ngx.header["Cache-Control"] = "max-age=" .. i % 10
    ngx.header.content_type = "text/plain"
    return #ngx.header["Cache-Control"]
  end },
  { "resp-get-headers", 10000, function()
    ngx.header.content_type = "text/plain"
    return #ngx.resp.get_headers()["content-type"]
  end },
  { "log-below-level", 100000, function(i)
    ngx.log(ngx.DEBUG, "step ", i)
    return 1
  end },
}
