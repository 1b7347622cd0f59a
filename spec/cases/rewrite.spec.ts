import { play } from "./play.js";

const show = 'location /to { echo "$uri?$args"; }';

play({
  "rewrite and its arguments": {
    server: `${show}
      location /keep { rewrite ^/keep/(.*) /to/$1?a=1 last; }
      location /drop { rewrite ^ /to? last; }
      location /escape { rewrite ^/escape/(.*) /to?q=$1? last; }
      location /twice { rewrite ^/twice /once; rewrite ^/once /to/end; }
      location /stay { rewrite ^ /to/never break; echo "stayed $uri"; }`,
    requests: {
      "GET /keep/x?b=2": "/to/x?a=1&b=2\n",
      "GET /drop?b=2": "/to?\n",
      "GET /escape/a%20b%26c": "/to?q=a%20b%26c\n",
      "GET /twice?b=2": "/to/end?b=2\n",
      "GET /stay": "stayed /to/never\n",
    },
  },
  "an emptied query is a string, and a missing one is nil": {
    server: `
      location /type { content_by_lua_block { ngx.print(type(ngx.var.args)) } }
      location /drop { rewrite ^ /type?; }
      location /set { set $args ""; rewrite ^ /type; }
      location /lua { rewrite_by_lua_block { ngx.req.set_uri_args({}) ngx.req.set_uri("/type", true) } }
      location /unset { rewrite_by_lua_block { ngx.var.args = nil ngx.req.set_uri("/type", true) } }
      location /exec { content_by_lua_block { ngx.exec("/type" .. (ngx.var.is_args)) } }
      location /capture { content_by_lua_block { ngx.print(ngx.location.capture("/type" .. ngx.var.is_args).body) } }
      location /try { try_files /none /type?$args; }`,
    requests: {
      "GET /type": "nil",
      "GET /type?": "nil",
      "GET /drop": "nil",
      "GET /drop?a": "string",
      "GET /set": "string",
      "GET /lua": "string",
      "GET /unset?a": "nil",
      "GET /exec": "nil",
      "GET /exec?a": "string",
      "GET /capture": "nil",
      "GET /capture?a": "string",
      "GET /try": "string",
    },
  },
  redirects: {
    server: `
      location /moved { rewrite ^/moved/(.*) /new/$1 permanent; }
      location /away { rewrite ^ http://example.test/?; }
      location /short { return https://example.test$request_uri; }
      location /relative { absolute_redirect off; return 307 /x; }
      location /portless { port_in_redirect off; return 303 /x; }`,
    requests: {
      "GET /moved/a%20b?c=1": { status: 301, headers: { location: "http://localhost:PORT/new/a%20b?c=1" } },
      "GET /away?c=1": { status: 302, reason: "Moved Temporarily", headers: { location: "http://example.test/" } },
      "GET /short?c": { status: 302, headers: { location: "https://example.test/short?c" }, body: /302 Found/ },
      "GET /relative": { status: 307, headers: { location: "/x" } },
      "GET /portless": { status: 303, headers: { location: "http://localhost/x" } },
    },
  },
  return: {
    server: `
      location /text { return 418 "tea $arg_a"; }
      location /page { return 410; }
      location /empty { return 204; }
      location /drop { return 444; }`,
    requests: {
      "GET /text?a=pot": { status: 418, reason: "", body: "tea pot", headers: { "content-length": "7" } },
      "GET /page": { status: 410, body: /<h1>410 Gone/, headers: { "content-type": "text/html" } },
      "GET /empty": { status: 204, headers: { "content-type": null, "content-length": null } },
      "GET /drop": 0,
    },
  },
  "a cycle of rewrites or redirects is a 500": {
    server: "location /a { rewrite ^ /a last; } location /b { content_by_lua_block { ngx.exec('/b') } }",
    requests: {
      "GET /a": { status: 500, files: { "error.log": /cycle while processing "\/a"/ } },
      "GET /b": { status: 500, files: { "error.log": /cycle while internally redirecting to "\/b"/ } },
    },
  },
  if: {
    server: `
      if ($arg_server) { return 200 server; }
      location / {
        if ($arg_a = "x y") { return 200 never; }
        if ($arg_a = 1) { return 200 equal; }
        if ($arg_a ~* ^B(.)) { return 200 "match $1"; }
        if (-f $document_root$uri) { return 200 file; }
        if (!-d $document_root$uri) { add_header Missing yes; }
        if ($request_method != GET) { echo other; }
        echo plain;
      }`,
    files: { "html/d/f": "" },
    requests: {
      "GET /?server=1": "server",
      "GET /?server=0": "plain\n",
      "GET /?a=1": "equal",
      "GET /?a=bc": "match c",
      "GET /d/f": "file",
      "GET /nothing": { body: "plain\n", headers: { missing: "yes" } },
      "PUT /d": "other\n",
    },
  },
  error_page: {
    server: `
      location /keep { error_page 404 /page?from=keep; return 404; }
      location /change { error_page 404 =200 /page; return 404; }
      location /own { error_page 404 = @named; return 404; }
      location /away { error_page 403 http://example.test/; return 403; }
      location /lua { error_page 500 /page; content_by_lua_block { error("x") } }
      location /twice { error_page 404 /again; return 404; }
      location /again { error_page 410 /page; return 410; }
      location /page { content_by_lua_block { ngx.print(ngx.req.get_method(), " ", ngx.var.args) } }
      location @named { return 202 "$request_method $uri"; }`,
    requests: {
      "PUT /keep": { status: 404, body: "GET from=keep" },
      "GET /change?a": "GET nil",
      "PUT /own": { status: 202, body: "PUT /own" },
      "GET /away": { status: 302, headers: { location: "http://example.test/" } },
      "GET /lua": { status: 500, body: "GET nil" },
      "GET /twice": { status: 410, body: /410 Gone/ },
    },
  },
  map: {
    http: `
      map $arg_k $word { default none; "" empty; One 1; ~^t(?<rest>.+) "t-$rest"; \\default literal; }
      map $http_site $site { hostnames; *.a.test a; b.* b; }`,
    server: 'return 200 "$word/$site";',
    requests: {
      "GET /": "empty/",
      "GET /?k=oNE\nSite: x.y.a.test": "1/a",
      "GET /?k=two\nSite: b.test": "t-wo/b",
      "GET /?k=default": "literal/",
      "GET /?k=z": "none/",
    },
  },
  variables: {
    server: `
      location /request { return 200 "$request|$scheme|$server_name|$server_port|$is_args|\${arg_b}x|$remote_user"; }
      location /headers { return 200 "$http_x_a|$cookie_b|$content_type|$content_length|$http_under_score"; }
      location /sent { add_header A 1; add_header B "$sent_http_a $sent_http_content_type $status"; return 201; }
      location /unset { content_by_lua_block { ngx.print("[", ngx.var.later, "] ", ngx.var.never) } }
      location /later { set $later 1; }`,
    requests: {
      "GET /request?ab=0&B=1&b=2\nAuthorization: Basic YW5uOng=":
        "GET /request?ab=0&B=1&b=2 HTTP/1.1|http|localhost|PORT|?|1x|ann",
      "POST /headers\nX-A: 1\nCookie: ab=0; b=2\nContent-Type: a/b\nUnder_Score: 1\n\nabc": "1|2|a/b|3|",
      "GET /sent": { status: 201, headers: { b: "1 text/plain 201" } },
      "GET /unset": { body: "[] nil", files: { "error.log": /using uninitialized "later" variable/ } },
    },
  },
  access_log: {
    http: `log_format short '$request_method $status $body_bytes_sent "$http_a" $http_b';
      log_format json escape=json '{"a":"$http_a","b":"$http_b"}';
      server { listen 127.0.0.1:PORT; server_name logged;
        access_log short.log short; access_log json.log json if=$arg_log; access_log combined.log; return 200 four; }`,
    requests: {
      'GET /\nHost: logged\nA: "\xe9': { files: { "short.log": 'GET 200 4 "\\x22\\xE9" -\n', "json.log": "" } },
      'GET /?log=1\nHost: logged\nA: "\\': {
        files: {
          "json.log": '{"a":"\\"\\\\","b":""}\n',
          "combined.log":
            /^127\.0\.0\.1 - - \[\d\d\/\w{3}\/\d{4}(:\d\d){3} [+-]\d{4}] "GET \/ HTTP\/1.1" 200 4 "-" "-"\n/,
        },
      },
    },
  },
  "error_log by location, in nginx's format": {
    server: 'location / { error_log own.log warn; content_by_lua_block { print("quiet") ngx.log(ngx.WARN, "loud") } }',
    requests: {
      "GET /a": {
        files: {
          "own.log":
            /^\d{4}\/\d\d\/\d\d [\d:]{8} \[warn] \d+#\d+: \*\d+ \[lua] content_by_lua\(nginx.conf:5\):1: loud, client: 127.0.0.1, server: localhost, request: "GET \/a HTTP\/1.1", host: "localhost"\n$/,
        },
      },
    },
  },
  "what rewrite escapes and decodes": {
    server: `absolute_redirect off;
      location /to { rewrite ^ $arg_url? redirect; }
      location /moved { rewrite ^/moved/(.*) /new/$1 redirect; }
      location /query { rewrite ^/query/(.*) /show?q=$1; }
      location /show { echo -n $args; }`,
    requests: {
      "GET /to?url=https%3A%2F%2Fa.test%2Fb%20c%3Fd%2F": {
        status: 302,
        headers: { location: "https://a.test/b%20c?d%2F" },
      },
      "GET /moved/a%22b+%26%E4?c=%2F": { status: 302, headers: { location: "/new/a%22b+&%E4?c=%2F" } },
      "GET /query/%7Ba%7C%22+%26": "q=%7Ba%7C%22%2B%26",
    },
  },
});
