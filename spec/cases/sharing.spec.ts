import { play } from "./play.js";

const SHOW = `content_by_lua_block {
  local headers = ngx.req.get_headers()
  ngx.print(headers.x_user, " ", headers.x_secret, " [", headers.authorization, "]")
}`;

play({
  "a request sees the headers that its auth_request sets, and keeps those that it removes": {
    server: `
      location /auth { content_by_lua_block {
        ngx.req.set_header("X-User", "ann")
        if ngx.var.http_x_secret then ngx.req.clear_header("X-Secret") end
      } }
      location /show { ${SHOW} }
      location /proxy { auth_request /auth; proxy_pass http://127.0.0.1:PORT/show; }
      location /blank { content_by_lua_block { ngx.req.clear_header("Authorization") } }
      location /known { auth_request /blank; ${SHOW} }`,
    requests: {
      "GET /proxy": "ann nil [nil]",
      "GET /proxy\nX-User: forged": "ann nil [nil]",
      "GET /proxy HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nX-User: forged\r\nX-Secret: s\r\n\r\n":
        "ann s [nil]",
      "GET /known\nAuthorization: Basic YTpi": "nil nil []",
    },
  },
  "a request sees a changed header of its echo_location, and gives it the body": {
    server: `
      location /inner { content_by_lua_block {
        ngx.req.set_header("X-User", "ann") ngx.req.set_header("X-Secret", "s") ngx.print(ngx.req.get_body_data(), " ")
      } }
      location / { echo_location /inner; echo -n "$http_x_user [$http_x_secret]"; }`,
    requests: { "POST /\nX-User: old\n\nbody": "body ann []" },
  },
  "a capture's headers are its own, and a body that is not passed on counts as unread": {
    server: `
      location /inner { content_by_lua_block {
        ngx.req.set_header("X-User", "ann") ngx.req.read_body() ngx.print((pcall(ngx.req.get_post_args)))
      } }
      location / { content_by_lua_block {
        ngx.req.read_body()
        local get, post = ngx.location.capture("/inner"), ngx.location.capture("/inner", { method = ngx.HTTP_POST })
        ngx.print(get.body, " ", post.body, " ", ngx.var.http_x_user)
      } }`,
    requests: { "POST /\nX-User: old\n\na=1": "false true old", "GET /": "true true nil" },
  },
});
