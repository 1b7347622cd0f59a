local a, b, c = ngx.location.capture_multi { { "/hello" }, { "/hello" }, { "/hello" } }
ngx.print(a.body, b.body, c.body)
