import { play } from "./play.js";

play({
  "exact, then ^~, then the first pattern, then the longest prefix": {
    server: `
      location / { return 200 root; }
      location /a/ { return 200 a; }
      location /a/b/ { return 200 ab; }
      location = /a/b/x.png { return 200 exact; }
      location ^~ /static/ { return 200 static; }
      location ~ \\.png$ { return 200 png; }
      location ~* \\.(png|JPG)$ { return 200 "any case $1"; }`,
    requests: {
      "GET /z": "root",
      "GET /a/z": "a",
      "GET /a/b/z": "ab",
      "GET /a/b/x.png": "exact",
      "GET /a/b/y.png": "png",
      "GET /static/y.png": "static",
      "GET /y.jpg": "any case jpg",
    },
  },
  "an inner pattern beats an outer one, which beats an inner prefix": {
    server: `
      location /a { location /a/b { return 200 "inner prefix"; } location ~ 1$ { return 200 "inner pattern"; } }
      location ~ \\d$ { location ~ 3$ { return 200 nested; } return 200 outer; }`,
    requests: { "GET /a/b": "inner prefix", "GET /a/b1": "inner pattern", "GET /a/b2": "outer", "GET /3": "nested" },
  },
  "a path is decoded, merged and resolved before it is matched": {
    server: 'location / { return 200 "$uri $request_uri"; }',
    requests: {
      "GET /a//b/./c/../d%20e?x=%20": "/a/b/d e /a//b/./c/../d%20e?x=%20",
      "GET /a/%2e%2e/b%2Fc": "/b/c /a/%2e%2e/b%2Fc",
      "GET /a/b/..": "/a/ /a/b/..",
      "GET /a%ff+": "/a\xff+ /a%ff+",
      "GET /%252e": "/%2e /%252e",
      "GET /a%00": 400,
      "GET /a%zz": 400,
      "GET /..": 400,
      "GET /a/%2e%2e%2f%2e%2e/b": 400,
    },
  },
  "merge_slashes off": {
    server: "merge_slashes off; location / { return 200 $uri; }",
    requests: { "GET /a//b": "/a//b" },
  },
  "an internal location is out of reach, however it is spelt": {
    server: `
      location /secret { internal; return 200 in; }
      location = /door { rewrite ^ /secret; }
      location = /capture { content_by_lua_block { ngx.print(ngx.location.capture("/secret").body) } }`,
    requests: {
      "GET /secret": 404,
      "GET //secret": 404,
      "GET /%73ecret": 404,
      "GET /door/../secret": 404,
      "GET http://localhost/secret": 404,
      "GET /door": "in",
      "GET /capture": "in",
    },
  },
  "virtual servers: exact, leading wildcard, trailing wildcard, pattern, default": {
    server: "return 200 first;",
    http: `
      server { listen 127.0.0.1:PORT default_server; server_name other; return 200 "default $host"; }
      server { listen 127.0.0.1:PORT; server_name *.example.test .dot.test; return 200 leading; }
      server { listen 127.0.0.1:PORT; server_name www.*; return 200 trailing; }
      server { listen 127.0.0.1:PORT; server_name ~^(?<user>\\w+)\\.home$; return 200 $user; }`,
    requests: {
      "GET /\nHost: LocalHost.:81": "first",
      "GET /\nHost: www.example.test": "leading",
      "GET /\nHost: dot.test": "leading",
      "GET /\nHost: www.home": "trailing",
      "GET /\nHost: ann.home": "ann",
      "GET /\nHost: Nobody:8": "default nobody",
      "GET http://ann.home/\nHost: localhost": "ann",
    },
  },
  "settings are inherited whatever their order, and a list replaces its parent's": {
    server: `
      location /a { return 200; }
      location /b { add_header B 2; default_type b/b; return 200; }
      add_header A 1; default_type a/a;`,
    requests: {
      "GET /a": { headers: { a: "1", "content-type": "a/a" } },
      "GET /b": { headers: { a: null, b: "2", "content-type": "b/b" } },
    },
  },
  "include with a glob": {
    server: "include parts/*.conf;",
    files: { "parts/a.conf": "location /a { return 200 a; }", "parts/b.conf": "location /b { return 200 b; }" },
    requests: { "GET /a": "a", "GET /b": "b" },
  },
  "allow, deny, satisfy and limit_except": {
    server: `
      location /in { allow 127.0.0.0/8; deny all; echo in; }
      location /out { allow 10.0.0.0/8; allow ::1; deny all; echo in; }
      location /any { satisfy any; deny all; access_by_lua_block { if not ngx.var.arg_key then ngx.exit(401) end } echo in; }
      location /read { limit_except GET { deny all; } echo in; }`,
    requests: {
      "GET /in": "in\n",
      "GET /out": { status: 403, files: { "error.log": /access forbidden by rule, client: 127\.0\.0\.1/ } },
      "GET /any?key=1": "in\n",
      "GET /any": 401,
      "HEAD /read": 200,
      "DELETE /read": 403,
    },
  },
  auth_request: {
    server: `
      location / { auth_request /auth; auth_request_set $user $sent_http_user; echo "hello $user"; }
      location = /auth {
        content_by_lua_block {
          ngx.header.user = "ann"
          ngx.header["WWW-Authenticate"] = "Basic"
          ngx.exit(tonumber(ngx.var.http_verdict))
        }
      }`,
    requests: {
      "GET /\nVerdict: 200": "hello ann\n",
      "GET /\nVerdict: 401": { status: 401, headers: { "www-authenticate": "Basic" } },
      "GET /\nVerdict: 404": 500,
    },
  },
  "a location may take the real address by itself": {
    server: "location / { set_real_ip_from 127.0.0.1; allow 192.0.2.1; deny all; echo $remote_addr; }",
    requests: { "GET /\nX-Real-IP: 192.0.2.1": "192.0.2.1\n", "GET /": 403 },
  },
  "the real address comes only from trusted proxies": {
    server: `set_real_ip_from 127.0.0.1; set_real_ip_from 10.0.0.0/8; real_ip_header X-Forwarded-For;
      real_ip_recursive on; return 200 "$remote_addr $realip_remote_addr";`,
    requests: {
      "GET /\nX-Forwarded-For: 192.0.2.9, 192.0.2.1, 10.1.1.1": "192.0.2.1 127.0.0.1",
      "GET /\nX-Forwarded-For: junk": "127.0.0.1 127.0.0.1",
    },
  },
});
