ngx.header["X-Resource"] = ngx.ctx.resource
