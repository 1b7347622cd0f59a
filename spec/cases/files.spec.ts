import { MODIFIED, play } from "./play.js";

const files = {
  "html/a.txt": "0123456789",
  "html/a b%.CSS": "css",
  "html/caf\u00e9.txt": "utf-8",
  "html/empty.txt": "",
  "html/.hidden": "dot",
  "html/d/index.html": "index",
  "html/bare/x": "x",
  "secret.txt": "secret",
};
const ETAG = '"3b9aca00-a"';

play({
  "files, types and folders": {
    server: "types { text/css css; } default_type a/b;",
    files,
    requests: {
      "GET /a.txt": {
        body: "0123456789",
        headers: { "content-type": "a/b", etag: ETAG, "last-modified": MODIFIED, "accept-ranges": "bytes" },
      },
      "HEAD /a.txt": { body: "", headers: { "content-length": "10" } },
      "GET /a%20b%25.CSS": { body: "css", headers: { "content-type": "text/css" } },
      "GET /caf%C3%A9.txt": "utf-8",
      "GET /empty.txt": { body: "", headers: { "content-length": "0" } },
      "GET /.hidden": "dot",
      "GET /d/": "index",
      "GET /d?a": { status: 301, headers: { location: "http://localhost:PORT/d/?a" } },
      "GET /bare/": { status: 403, files: { "error.log": /directory index of ".*\/html\/bare\/" is forbidden/ } },
      "GET /none": {
        status: 404,
        files: { "error.log": /open\(\) ".*\/none" failed \(2: No such file or directory\)/ },
      },
      "GET /none/": 404,
      "GET /a.txt/b": 404,
      "POST /a.txt": 405,
      "PUT /none": 405,
    },
  },
  ranges: {
    files,
    requests: {
      "GET /a.txt\nRange: bytes=2-4": { status: 206, body: "234", headers: { "content-range": "bytes 2-4/10" } },
      "GET /a.txt\nRange: bytes=-3": { status: 206, body: "789" },
      "GET /a.txt\nRange: bytes=20-": { status: 416, headers: { "content-range": "bytes */10" } },
      [`GET /a.txt\nRange: bytes=8-\nIf-Range: ${ETAG}`]: { status: 206, body: "89" },
      'GET /a.txt\nRange: bytes=8-\nIf-Range: "old"': "0123456789",
      [`GET /a.txt\nRange: bytes=8-\nIf-None-Match: ${ETAG}`]: 304,
    },
  },
  "conditional requests": {
    server: "location /before/ { alias html/; if_modified_since before; etag off; }",
    files,
    requests: {
      [`GET /a.txt\nIf-None-Match: "x", W/${ETAG}`]: { status: 304, body: "", headers: { "content-length": null } },
      [`GET /a.txt\nIf-Modified-Since: ${MODIFIED}`]: 304,
      [`GET /a.txt\nIf-Modified-Since: ${MODIFIED}\nIf-None-Match: "x"`]: 200,
      "GET /a.txt\nIf-Modified-Since: Mon, 01 Jan 2024 00:00:00 GMT": 200,
      "GET /before/a.txt\nIf-Modified-Since: Mon, 01 Jan 2024 00:00:00 GMT": { status: 304, headers: { etag: null } },
      'GET /a.txt\nIf-Match: "x"': { status: 412, body: /412 Precondition Failed/ },
      "GET /a.txt\nIf-Unmodified-Since: Mon, 01 Jan 2001 00:00:00 GMT": 412,
    },
  },
  "root and alias": {
    server: `
      location /bare/ { root html/; }
      location /other/ { alias html/d/; }
      location ~ ^/pick/(\\w+)$ { alias html/$1.txt; }`,
    files,
    requests: { "GET /bare/x": "x", "GET /other/": "index", "GET /pick/a": "0123456789", "GET /../secret.txt": 400 },
  },
  try_files: {
    server: `
      location / { try_files $uri $uri.txt $uri/ /fallback?from=$uri; }
      location /named { try_files $uri @named; }
      location /status { try_files $uri =410; }
      location /aliased/ { alias html/; try_files $uri =404; }
      location = /fallback { echo $args; }
      location @named { echo "named $uri"; }`,
    files,
    requests: {
      "GET /a": "0123456789",
      "GET /d/": "index",
      "GET /d": 301,
      "GET /none?a": "from=/none\n",
      "GET /named/x": "named /named/x\n",
      "GET /status": 410,
      "GET /aliased/bare/x": "x",
    },
  },
  "a file as an error page, and in a capture": {
    server: `error_page 404 /a.txt;
      location /capture { content_by_lua_block {
        local found, missing = ngx.location.capture_multi { { "/a.txt" }, { "/none" } }
        ngx.print(found.body, " ", found.header["Content-Length"] + 1, " ", missing.status, " [", missing.body, "]")
      } }`,
    files,
    requests: {
      "GET /none\nRange: bytes=0-1": { status: 404, body: "0123456789", headers: { "last-modified": null } },
      "GET /capture": "0123456789 11 404 []",
    },
  },
  "ranges at a file's edges": {
    files,
    requests: {
      "GET /a.txt\nRange: bytes=-500": {
        status: 206,
        body: "0123456789",
        headers: { "content-range": "bytes 0-9/10" },
      },
      "GET /empty.txt\nRange: bytes=0-": "",
    },
  },
  "filters see the whole file, and a range applies only if they keep its length": {
    server: `
      location /kept/ { alias html/; header_filter_by_lua_block { ngx.header.Seen = ngx.status .. " " .. ngx.header.content_length } }
      location /zipped/ { alias html/; gzip on; gzip_types *; gzip_min_length 1; }
      location /changed/ { alias html/;
        header_filter_by_lua_block { ngx.header.content_length = nil }
        body_filter_by_lua_block { if ngx.arg[2] then ngx.arg[1] = "<" .. ngx.arg[1] .. ">" end }
      }`,
    files,
    requests: {
      "GET /kept/a.txt\nRange: bytes=2-4": { status: 206, body: "234", headers: { seen: "200 10" } },
      "GET /zipped/a.txt\nRange: bytes=2-4\nAccept-Encoding: gzip": "0123456789",
      "GET /changed/a.txt": { body: "<0123456789>", headers: { "accept-ranges": null } },
      "GET /changed/a.txt\nRange: bytes=2-4": "<0123456789>",
    },
  },
});
