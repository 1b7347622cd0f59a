import { play } from "./play.js";

play({
  "a variable that a directive names keeps its first value": {
    server: `
      location /prefix {
        if ($http_x_id = "") { return 400; }
        access_by_lua_block { ngx.req.set_header("X-Id", "new") }
        add_header Kept $http_x_id;
        content_by_lua_block { ngx.print(ngx.var.http_x_id) }
      }
      location /named {
        add_header Kept $http_via;
        content_by_lua_block { local _ = ngx.var.http_via ngx.req.set_header("Via", "new") ngx.print(ngx.var.http_via) }
      }
      location /missing { set $early $cookie_c; more_set_input_headers "Cookie: c=1"; add_header Kept "[$cookie_c]"; echo; }
      location /volatile { set $early $arg_a; set $args a=2; return 200 $early$arg_a; }`,
    requests: {
      "GET /prefix\nX-Id: sent": { body: "new", headers: { kept: "sent" } },
      "GET /named\nVia: sent": { body: "sent", headers: { kept: "sent" } },
      "GET /missing": { headers: { kept: "[]" } },
      "GET /volatile?a=1": "12",
    },
  },
  "the length of a chunked body is kept only once it is known": {
    server: `location / { set $early $content_length; echo_read_request_body; echo -n "[$early] $content_length"; }`,
    requests: {
      "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n":
        "[] 2",
    },
  },
  "a variable that only Lua names is computed at each reading": {
    http: "map $uri $free { default $uri; } map $uri $named { default $uri; } map $uri $fresh { volatile; default $uri; }",
    server: `add_header Named $named$fresh;
      location /maps { content_by_lua_block {
        local var = ngx.var
        local _ = var.free .. var.named .. var.fresh
        ngx.req.set_uri("/new")
        ngx.print(var.free, " ", var.named, " ", var.fresh, " ", var.request_id == var.request_id)
      } }
      location /assign { content_by_lua_block { ngx.print(select(2, pcall(function() ngx.var.free = 1 end))) } }`,
    requests: { "GET /maps": "/new /maps /new false", "GET /assign": /variable "free" cannot be assigned a value/ },
  },
  "the directive that first declares a variable says what it is until it is set": {
    server: `
      location /never { auth_request_set $one 1; set $one 1; set $two 2; auth_request_set $two 2; }
      location / { content_by_lua_block { ngx.print(type(ngx.var.one), " ", type(ngx.var.two)) } }`,
    requests: { "GET /": "nil string" },
  },
  "a log line's fields see the captures of a later map": {
    http: `map $uri $kind { ~^/(?<first>.) found; } log_format late "$first $kind";
      server { listen 127.0.0.1:PORT; server_name logged; access_log access.log late; return 204; }`,
    requests: { "GET /abc\nHost: logged": { status: 204, files: { "access.log": "a found\n" } } },
  },
  "log_by_lua runs before the access line is written": {
    http: `log_format noted $note;
      server { listen 127.0.0.1:PORT; server_name logged; access_log access.log noted;
        set $note early; log_by_lua_block { ngx.var.note = "late" } return 204; }`,
    requests: { "GET /\nHost: logged": { status: 204, files: { "access.log": "late\n" } } },
  },
  "a cookie's name may follow a comma, and its value runs to a semicolon": {
    server: `return 200 "[$cookie_a] [$cookie_b]";`,
    requests: {
      "GET /\nCookie: a=1, b = 2": "[1, b = 2] [2]",
      "GET /\nCookie: ab=1;A=2\nCookie: b; b=": "[2] []",
      'GET /\nCookie: a="x y";  b=a=b': '["x y"] [a=b]',
    },
  },
  "a text is expanded before its response has a type or a status": {
    server: `location /return { return 200 "[$sent_http_content_type]"; } location /echo { echo -n $status; }
      location /status { echo_status 201; }`,
    requests: { "GET /return": "[]", "GET /echo": "000", "GET /status": 404 },
  },
  "a timer's log line names the client that set it": {
    server: `location / { content_by_lua_block { ngx.timer.at(0, function() ngx.log(ngx.ERR, "later") end) } }`,
    requests: {
      "GET /": { files: { "error.log": /later, context: ngx.timer, client: 127.0.0.1, server: 127.0.0.1:\d+\n/ } },
    },
  },
  "with a log at the level error, a warning's arguments are not looked at": {
    server: `error_log quiet.log error; location / { content_by_lua_block { ngx.log(ngx.WARN, {}) ngx.print("fine") } }`,
    requests: { "GET /": "fine" },
  },
});
