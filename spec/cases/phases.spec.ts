import { play } from "./play.js";

const note = (phase: string) => `ngx.ctx.trail = (ngx.ctx.trail or "") .. "${phase} "`;

play({
  "the phases run in order": {
    http: `init_by_lua_block { started = "init" } init_worker_by_lua_file worker.lua;`,
    server: `server_rewrite_by_lua_block { ${note("server")} }
      location / {
        log_by_lua_block { ngx.log(ngx.WARN, ngx.ctx.trail, "log") }
        body_filter_by_lua_block { ngx.arg[1] = ngx.arg[1]:upper() }
        header_filter_by_lua_block { ${note("header")} ngx.header.Trail = ngx.ctx.trail }
        content_by_lua_block { ${note("content")} ngx.print(started, " ", ngx.var.sum) }
        access_by_lua '${note("access")}';
        rewrite_by_lua_file rewrite.lua;
        set_by_lua $sum '${note("set")} return ngx.arg[1] + ngx.arg[2]' $arg_a 2;
      }`,
    files: { "worker.lua": 'started = started .. "+worker"', "rewrite.lua": note("rewrite") },
    requests: {
      "GET /?a=1": {
        body: "INIT+WORKER 3",
        headers: { trail: "server set rewrite access content header " },
        files: { "error.log": /content header log while logging request/ },
      },
    },
  },
  "an early phase that answers ends the request": {
    server: `location / { access_by_lua_block { ngx.say("access") } content_by_lua_block { ngx.say("content") } }`,
    requests: { "GET /": "access\n" },
  },
  "a capture skips the access and log phases": {
    server: `
      location /a { content_by_lua_block { ngx.print(ngx.location.capture("/b").body) } }
      location /b { deny all; access_by_lua_block { ngx.exit(403) } add_header A 1; echo b; }`,
    requests: { "GET /a": "b\n", "GET /b": 403 },
  },
  "an internal redirect clears ngx.ctx, and keeps variables and headers": {
    server: `
      location /a { set $kept yes; content_by_lua_block { ngx.ctx.a = 1 ngx.header.A = 1 ngx.exec("@b") } }
      location /jump { rewrite_by_lua_block { ngx.ctx.a = 1 ngx.req.set_uri("/c", true) } }
      location /c { content_by_lua_block { ngx.print(ngx.ctx.a, " ", ngx.req.is_internal()) } }
      location @b { content_by_lua_block { ngx.print(ngx.ctx.a, " ", ngx.var.kept, " ", ngx.var.uri) } }`,
    requests: { "GET /a": { body: "nil yes /a", headers: { a: "1" } }, "GET /jump": "nil true" },
  },
  failures: {
    server: `
      location /early { content_by_lua_block { ngx.header.A = 1 error("early") } }
      location /late { content_by_lua_block { ngx.print("part") ngx.flush(true) error("late") } }
      location /syntax { content_by_lua_block { for end } }
      location /missing { content_by_lua_file missing.lua; }
      location /set { set_by_lua_block $a { error("set") } }
      location /filter { echo a; header_filter_by_lua_block { error("filter") } }`,
    requests: {
      "GET /early": { status: 500, body: /500 Internal Server Error/, headers: { a: "1" } },
      "GET /late": { body: "part", complete: false },
      "GET /syntax": { status: 500, files: { "error.log": /failed to load inlined Lua code/ } },
      "GET /missing": { status: 404, files: { "error.log": /failed to load external Lua file ".*missing\.lua"/ } },
      "GET /set": 500,
      "GET /filter": { status: 0, files: { "error.log": /failed to run header_filter_by_lua\*/ } },
    },
  },
  "a header filter replaces the response": {
    server: "location / { echo secret; header_filter_by_lua_block { return ngx.exit(403) } }",
    requests: { "GET /": { status: 403, body: /^<html>[^]*403 Forbidden/ } },
  },
  "a body filter ends the body early": {
    server: "location / { echo a; echo b; body_filter_by_lua_block { ngx.arg[2] = true } }",
    requests: { "GET /": { body: "a\n", complete: true } },
  },
  "a handler is compiled once": {
    server: `
      location /a { content_by_lua_file a.lua; }
      location /edit { content_by_lua_block { local f = io.open(ngx.config.prefix() .. "a.lua", "w") f:close() } }`,
    files: { "a.lua": "ngx.print('first')" },
    requests: { "GET /a": "first", "GET /edit": "", "GET /a?again": "first" },
  },
  "lua_code_cache off gives each request a new world": {
    http: "lua_code_cache off; lua_shared_dict kept 1m; init_by_lua_block { counter = { n = 0 } }",
    server: `location / { content_by_lua_block {
      counter.n = counter.n + 1
      ngx.print(counter.n, " ", (ngx.shared.kept:incr("n", 1, 0)))
    } }`,
    requests: { "GET /": "1 1", "GET /again": "1 2" },
  },
  "bodies: limits, files and chunks": {
    server: `client_max_body_size 20k;
      location / { lua_need_request_body on; content_by_lua_block {
        local file = ngx.req.get_body_file()
        ngx.print(file and #io.open(file):read("*a") or ngx.var.request_body)
      } }
      location /tiny { client_max_body_size 2; content_by_lua_block { ngx.req.read_body() ngx.print("read") } }`,
    requests: {
      "POST /\n\n\0\xff": "\0\xff",
      [`POST /\n\n${"x".repeat(20_000)}`]: "20000",
      "POST /\nContent-Length: 30000": { status: 413, files: { "error.log": /too large body: 30000 bytes/ } },
      "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n":
        "ab",
      "POST /tiny HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n": 413,
    },
  },
});
