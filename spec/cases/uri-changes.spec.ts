import { play } from "./play.js";

const MIRROR = "server { listen 127.0.0.1:PORT; server_name 127.0.0.1; return 200 $request_uri; }";

play({
  "set escapes a capture of an escaped path, until a rewrite has matched": {
    server: `
      location ~ ^/set/(.*) { set $part $1; return 200 "$part $1"; }
      location ~ ^/lua/(.*) { set_by_lua $part 'return ngx.arg[1]' $1; return 200 $part; }
      location /after/ { rewrite ^/after/(.*) /$1; set $part $1; return 200 $part; }`,
    requests: {
      "GET /set/a+b": "a%2Bb a+b",
      "GET /set/what%3F": "what%3F what?",
      "GET /set/a;b?c=%20": "a;b a;b",
      "GET /lua/%C3%A9": "%C3%A9",
      "GET /after/a+b": "a+b",
    },
  },
  "a redirect keeps a question mark that was written": {
    server: "rewrite ^ /new?$args? redirect;",
    requests: { "GET /": { status: 302, headers: { location: "http://localhost:PORT/new?" } } },
  },
  "the rest of the rewrite phase runs before a jump": {
    server: `
      location /headers { rewrite ^ /show last; more_set_input_headers "X-One: set"; }
      location /stays { rewrite ^ /show; set_by_lua_block $unused { ngx.req.set_uri("/other") } echo -n $uri; }
      location /late { rewrite_by_lua_block { ngx.print("early") ngx.req.set_uri("/show", true) } }
      location /show { return 200 "shown $http_x_one"; }`,
    requests: { "GET /headers": "shown set", "GET /stays": "/other", "GET /late": "early" },
  },
  "a server's script runs after its Lua has jumped": {
    server: `server_rewrite_by_lua_block { ngx.req.set_uri("/jumped", true) } rewrite ^(.*) $1/on; location / { echo -n $uri; }`,
    requests: { "GET /": "/jumped/on" },
  },
  "an alias is of no use once the URI has been rewritten in place": {
    server: "location /a/ { alias html/; rewrite ^/a/old /a/file break; }",
    files: { "html/file": "text" },
    requests: { "GET /a/file": "text", "GET /a/old": 500 },
  },
  "try_files takes an alias's prefix off names with variables, and does not apply after an if": {
    server: `
      location /a/ { alias html/; try_files $uri.txt /a/$arg_to; }
      location /if { if ($arg_on) { } try_files /none =410; echo -n content; }
      location ~ ^other { return 200 $uri; }`,
    files: { "html/file.txt": "text" },
    requests: { "GET /a/file": "text", "GET /a/none?to=other": "other", "GET /if": 410, "GET /if?on=1": "content" },
  },
  "the URI that a proxy sends": {
    http: MIRROR,
    server: `
      location /tried { try_files /file =404; proxy_pass http://127.0.0.1:PORT; }
      location /f { try_files /file =404; proxy_pass http://127.0.0.1:PORT/up/; }
      location /args/ { rewrite_by_lua_block { ngx.req.set_uri_args("b=2") } proxy_pass http://127.0.0.1:PORT/up/; }
      location /same/ { rewrite_by_lua_block { ngx.req.set_uri(ngx.var.uri) } proxy_pass http://127.0.0.1:PORT/up/; }`,
    files: { "html/file": "" },
    requests: {
      "GET /tried//x?a": "/tried//x?a",
      "GET /f": "/up/ile",
      "GET /args/a|b?a=1": "/up/a|b?b=2",
      "GET /same/x": "/same/x",
    },
  },
});
