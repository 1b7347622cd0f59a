// Which of several values counts, when one is set or read after another.

import { play } from "./play.js";

const files = { "html/a.txt": "0123456789" };

play({
  "a text reads its variables before its captures, so a map's pattern replaces those that stand before it": {
    http: "map $arg_q $mapped { ~(\\d) digit; }",
    server: `location ~ ^/(.) { add_header Both "$1-$mapped"; return 200; }`,
    requests: {
      "GET /a?q=7": { headers: { both: "7-digit" } },
      "GET /a?q=x": { headers: { both: "a-" } },
    },
  },
  "headers-more goes by the type that a 304 would have had": {
    server: `more_set_headers -t text/plain "Plain: yes"; more_set_headers -t text/html "Html: yes";`,
    files,
    requests: { "GET /a.txt\nIf-None-Match: *": { status: 304, headers: { plain: "yes", html: null } } },
  },
  "of two ETags, conditions go by the later": {
    server: `access_by_lua_block { ngx.header.etag = '"early"' }`,
    files,
    requests: {
      'GET /a.txt\nIf-None-Match: "early"': "0123456789",
      'GET /a.txt\nIf-None-Match: "3b9aca00-a"': 304,
      'GET /a.txt\nRange: bytes=0-1\nIf-Range: "3b9aca00-a"': { status: 206, body: "01" },
    },
  },
  "a missing $content_length is kept, unless a chunked body may still give it": {
    server: `location / {
      set $early $content_length;
      content_by_lua_block { ngx.req.read_body() ngx.req.set_body_data("abc") ngx.print(ngx.var.content_length) }
    }`,
    requests: { "GET /": "nil" },
  },
  "a capture gets the default type even if its handler has removed it": {
    server: `location /bare { content_by_lua_block { ngx.header.content_type = nil ngx.print("x") } }
      location / { content_by_lua_block { ngx.print(ngx.location.capture("/bare").header["Content-Type"]) } }`,
    requests: { "GET /bare": { headers: { "content-type": null } }, "GET /": "text/plain" },
  },
  "a URI that ends in a slash is an error where an alias names a file": {
    server: "location /file/ { alias html/a.txt; }",
    files,
    requests: { "GET /file/": { status: 500, files: { "error.log": /is not a directory/ } }, "GET /a.txt/": 404 },
  },
});
