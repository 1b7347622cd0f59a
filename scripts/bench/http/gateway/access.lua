local route = ngx.re.match(ngx.var.uri, [[^/gateway/v(\d+)/(\w+)/(\d+)$]], "jo")
if not route then return ngx.exit(404) end
ngx.shared.counts:incr(route[2], 1, 0)
local signature = ngx.encode_base64(ngx.hmac_sha1("secret", ngx.var.uri))
ngx.req.set_header("X-Signature", signature)
ngx.ctx.resource = route[2]
