import { play } from "./play.js";

const MIRROR = `location /mirror { content_by_lua_block { ngx.req.read_body() ngx.print(ngx.var.request_method, " ", ngx.req.get_body_data()) } }`;

play({
  "error_page with a bare = keeps the status that Lua left with": {
    server: `
      error_page 401 403 302 = @page;
      location /exit { access_by_lua_block { ngx.exit(401) } }
      location /other { rewrite_by_lua_block { ngx.status = 429 ngx.exit(403) } }
      location /redirect { content_by_lua_block { ngx.redirect("/login") } }
      location /return { return 403; }
      location @page { content_by_lua_block { ngx.print(ngx.status) } }`,
    requests: {
      "GET /exit": { status: 401, body: "401" },
      "GET /other": { status: 429, body: "429" },
      "GET /redirect": { status: 302, body: "302", headers: { location: "/login" } },
      "GET /return": "0",
    },
  },
  "an error page has the error's status, unless its Lua sets another": {
    server: `
      location /keeps { error_page 404 /say; return 404; }
      location /sets { error_page 404 /set; return 404; }
      location /say { content_by_lua_block { ngx.print(ngx.status, " ", ngx.var.status) } }
      location /set { content_by_lua_block { ngx.status = 202 ngx.print(ngx.var.status) } }`,
    requests: { "GET /keeps": { status: 404, body: "404 404" }, "GET /sets": { status: 202, body: "202" } },
  },
  "a request keeps its body on its way to an error page": {
    server: `${MIRROR}
      location /lua { error_page 400 500 = @backend; access_by_lua_block { ngx.exit(tonumber(ngx.var.arg_status)) } }
      location /page { error_page 500 /mirror; return 500; }
      location @backend { rewrite ^ /mirror break; proxy_pass http://127.0.0.1:PORT; }`,
    requests: {
      "POST /lua?status=400\n\norder": "POST order",
      "POST /lua?status=500\n\norder": "POST order",
      "POST /page\n\norder": { status: 500, body: "GET order" },
    },
  },
  "a circle of error pages is a 500": {
    server: "recursive_error_pages on; error_page 404 = /missing;",
    requests: { "GET /missing": 500 },
  },
  "the log has the status of the error page's directive, and none for a request that had none": {
    http: `log_format statuses "$request_uri $status [$request_completion]";
      server { listen 127.0.0.1:PORT; server_name logged; access_log access.log statuses;
      location /old { error_page 404 =200 /file; return 404; }
      location /dropped { content_by_lua_block { ngx.exit(ngx.ERROR) } } }`,
    files: { "html/file": "text" },
    requests: {
      "GET /old\nHost: logged\nIf-None-Match: *": 304,
      "GET /dropped\nHost: logged": 0,
      'GET /file\nHost: logged\nIf-Match: "other"': {
        status: 412,
        files: { "access.log": "/old 200 [OK]\n/dropped 000 []\n/file 412 []\n" },
      },
    },
  },
  "a status from Lua or error_page replaces an upstream's reason": {
    server: `
      location /odd { content_by_lua_block { ngx.req.socket(true):send("HTTP/1.0 403 Odd\\r\\n\\r\\n") } }
      location /plain { proxy_pass http://127.0.0.1:PORT/odd; }
      location /filter { proxy_pass http://127.0.0.1:PORT/odd; header_filter_by_lua_block { ngx.status = 403 } }
      location /page { error_page 403 /plain; return 403; }`,
    requests: {
      "GET /plain": { status: 403, reason: "Odd" },
      "GET /filter": { status: 403, reason: "Forbidden" },
      "GET /page": { status: 403, reason: "Forbidden" },
    },
  },
  "a header filter's exit replaces a response once for each status": {
    server: `
      location /same { content_by_lua_block { ngx.header.kept = 1 ngx.exit(403) } header_filter_by_lua_block { ngx.exit(403) } }
      location /both { return 200; header_filter_by_lua_block { ngx.status = 302 return ngx.exit(502) } }`,
    requests: { "GET /same": { status: 403, headers: { kept: "1" } }, "GET /both": { status: 302, body: /502 Bad/ } },
  },
  "the page for 401 has nginx's title": {
    server: "return 401;",
    requests: { "GET /": { status: 401, reason: "Unauthorized", body: /<title>401 Authorization Required</ } },
  },
  "a HEAD of Lua's output is not labelled as compressed, unlike that of a file": {
    server: `gzip on; gzip_min_length 0; gzip_types text/plain;
      location /lua { content_by_lua_block { ngx.header.content_length = 4 ngx.print("text") } }`,
    files: { "html/file": "text" },
    requests: {
      "HEAD /lua\nAccept-Encoding: gzip": { headers: { "content-encoding": null, "content-length": "4" } },
      "HEAD /file\nAccept-Encoding: gzip": { headers: { "content-encoding": "gzip", "content-length": null } },
    },
  },
  "for HTTP/1.0, a head that Lua asks for goes at once": {
    server: "location / { content_by_lua_block { ngx.send_headers() ngx.print(ngx.headers_sent) } }",
    requests: { "GET / HTTP/1.0": { body: "true", headers: { "content-length": null } } },
  },
});
