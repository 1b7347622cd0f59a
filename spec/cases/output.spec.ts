import { gzipSync } from "node:zlib";
import { play } from "./play.js";

const GZIP = "Accept-Encoding: br, gzip";
const BYTES = "\xc3\xa9\xe4\xb8\xad\xff";

play({
  "add_header applies to successes, unless always": {
    server: "add_header A 1; add_header A 2; add_header B 3 always; add_header C $arg_c; location = / { return 200; }",
    requests: {
      "GET /": { headers: { a: "1 | 2", b: "3", c: null } },
      "GET /none": { status: 404, headers: { a: null, b: "3" } },
    },
  },
  "a header's bytes are sent as they are": {
    server: `location / { content_by_lua_block {
      ngx.header.A, ngx.header.Content_Disposition = "${BYTES}", "${BYTES}"
      ngx.header.Content_Length = ngx.var.arg_length
      if ngx.var.arg_flush then ngx.send_headers() ngx.flush() ngx.sleep(0.001) end
      ngx.print("x")
    } }`,
    requests: Object.fromEntries(
      ["GET /", "HEAD /", "GET /?length=1", "GET /?flush=1", "GET /?length=1&flush=1"].map((request) => [
        request,
        { headers: { a: BYTES, "content-disposition": BYTES } },
      ]),
    ),
  },
  expires: {
    server: `
      location /hour { expires 1h; return 200; }
      location /past { expires -1; return 200; }
      location /epoch { expires epoch; return 200; }
      location /f { expires modified +1d; }`,
    files: { "html/f": "" },
    requests: {
      "GET /hour": { headers: { "cache-control": "max-age=3600", expires: / GMT$/ } },
      "GET /past": { headers: { "cache-control": "no-cache" } },
      "GET /epoch": { headers: { expires: "Thu, 01 Jan 1970 00:00:01 GMT" } },
      "GET /f": { headers: { expires: "Mon, 10 Sep 2001 01:46:40 GMT", "cache-control": "no-cache" } },
    },
  },
  "headers-more": {
    server: `more_set_headers "Server: mine" "A: outer";
      location / {
        more_set_headers -s "404 500" "A: failed";
        more_set_headers -t text/html "Html: yes";
        more_clear_headers Date "X-*";
        more_set_input_headers "In: $arg_in";
        content_by_lua_block { ngx.header.X_One = 1 ngx.header.In = ngx.var.http_in ngx.exit(tonumber(ngx.var.arg_s)) }
      }`,
    requests: {
      "GET /?s=200&in=1": { headers: { server: "mine", a: "outer", html: null, date: null, "x-one": null, in: "1" } },
      "GET /?s=404": { status: 404, headers: { a: "failed", html: "yes" } },
    },
  },
  charset: {
    server: "charset utf-8; location /a { return 200; } location /b { default_type image/png; return 200; }",
    requests: {
      "GET /a": { headers: { "content-type": "text/plain; charset=utf-8" } },
      "GET /b": { headers: { "content-type": "image/png" } },
    },
  },
  gzip: {
    server: `gzip on; gzip_types text/plain; gzip_vary on; gzip_disable ancient;
      location /short { return 200 short; }
      location /image { default_type image/png; echo image; }
      location /stream { content_by_lua_block { ngx.say("a") ngx.flush(true) ngx.say("b") } }`,
    files: { "html/f": "x".repeat(200_000) },
    requests: {
      [`GET /f\n${GZIP}`]: {
        body: "x".repeat(200_000),
        headers: { "content-encoding": "gzip", "content-length": null, etag: /^W\//, vary: "Accept-Encoding" },
      },
      [`GET /stream\n${GZIP}`]: { body: "a\nb\n", complete: true, headers: { "content-encoding": "gzip" } },
      [`HEAD /f\n${GZIP}`]: { body: "", headers: { "content-encoding": "gzip", vary: "Accept-Encoding" } },
      "GET /stream": { headers: { "content-encoding": null, vary: "Accept-Encoding" } },
      "GET /stream\nAccept-Encoding: gzip;q=0": { headers: { "content-encoding": null } },
      [`GET /stream\n${GZIP}\nVia: proxy`]: { headers: { "content-encoding": null } },
      [`GET /stream\n${GZIP}\nUser-Agent: Ancient`]: { headers: { "content-encoding": null } },
      [`GET /short\n${GZIP}`]: { headers: { "content-encoding": null } },
      [`GET /image\n${GZIP}`]: { headers: { "content-encoding": null } },
    },
  },
  limit_rate: {
    server:
      'location / { set $limit_rate 1000; content_by_lua_block { ngx.print(("x"):rep(1200), ngx.var.limit_rate) } }',
    requests: { "GET /": { body: `${"x".repeat(1200)}1000`, complete: true } },
  },
  echo: {
    server: `
      location /words { echo -n a  b; echo -- -n; echo; echo $arg_a; echo_duplicate 2 x; }
      location /parts { set $own 1; echo first; echo_flush; echo_sleep 0.01; echo_location /part a=1; echo last; }
      location /part { echo "$uri $args $own"; }
      location /exec { echo_exec /part?b=2; }
      location /body { echo_status 201; echo_read_request_body; echo_request_body; }`,
    requests: {
      "GET /words?a=-n": "a b-n\n\n-n\nxx",
      "GET /parts": "first\n/part a=1 \nlast\n",
      "GET /exec": "/part b=2 \n",
      "POST /body\n\nsent": { status: 201, body: "sent" },
    },
  },
  "Lua's output is chunked for HTTP/1.1 and counted for HTTP/1.0": {
    server: `
      location /a { content_by_lua_block { ngx.print("a") ngx.flush() ngx.print("b") } }
      location /off { lua_http10_buffering off; content_by_lua_block { ngx.print("ab") } }
      location /unchunked { chunked_transfer_encoding off; content_by_lua_block { ngx.print("ab") } }`,
    requests: {
      "GET /a": { body: "ab", headers: { "transfer-encoding": "chunked" } },
      "GET /a HTTP/1.0": { body: "ab", headers: { "content-length": "2", "transfer-encoding": null } },
      "GET /off HTTP/1.0": { body: "ab", headers: { "content-length": null, "transfer-encoding": null } },
      "GET /unchunked": { body: "ab", headers: { "transfer-encoding": null } },
      "HEAD /a": { body: "", headers: { "transfer-encoding": null } },
    },
  },
  "a Trailer header with no chunks to follow": {
    server: `location /back { add_header Trailer A; return 200 ok; }
      location /front { proxy_pass http://127.0.0.1:PORT/back; }`,
    requests: { "GET /back": "ok", "HEAD /back": "", "POST /front\nTrailer: A\n\nx": "ok" },
  },
  "a 204 keeps what add_header and an upstream say of its body": {
    server: `location /back { add_header Content-Length 0; add_header Content-Type a/b; return 204; }
      location /front { proxy_pass http://127.0.0.1:PORT/back; }
      location /plain { return 204; }`,
    requests: {
      "OPTIONS /back": { status: 204, headers: { "content-length": "0", "content-type": "a/b" } },
      "OPTIONS /front": { status: 204, headers: { "content-length": "0", "content-type": "a/b" } },
      "OPTIONS /plain": { status: 204, headers: { "content-length": null, "content-type": null } },
    },
  },
  gzip_static: {
    server: "gzip_static on; gzip on; gzip_vary on; location /always/ { alias html/; gzip_static always; }",
    files: { "html/a.html": "plain".repeat(9), "html/a.html.gz": gzipSync("packed").toString("latin1"), "html/b": "b" },
    requests: {
      [`GET /a.html\n${GZIP}`]: { body: "packed", headers: { "content-type": "text/html", vary: "Accept-Encoding" } },
      "GET /a.html": { body: "plain".repeat(9), headers: { vary: "Accept-Encoding" } },
      "GET /always/a.html": { body: "packed", headers: { vary: null } },
      [`GET /b\n${GZIP}`]: { body: "b", headers: { vary: null } },
    },
  },
  $gzip_ratio: {
    http: `log_format ratio $gzip_ratio;
      server { listen 127.0.0.1:PORT; server_name logged; access_log access.log ratio; gzip on; gzip_types *;
        location / { echo_duplicate 1000 a; } }`,
    requests: {
      "GET /\nHost: logged": {},
      [`GET /\nHost: logged\n${GZIP}`]: { files: { "access.log": /^-\n[1-9]\d\.\d\d\n$/ } },
    },
  },
});
