import { hash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { play } from "./play.js";

const packed = (text: string) => gzipSync(text).toString("latin1");
/** It is several pieces long even when packed. */
const NOISE = Array.from({ length: 4000 }, (_, n) => hash("sha256", `${n}`)).join("");
/** Sends each character as a piece of its own. */
const DRIP = `content_by_lua_block { for c in ngx.var.arg_t:gmatch(".") do ngx.print(c) ngx.flush() end }`;
const HTML = "default_type text/html;";

play({
  "sub_filter finds its texts in any case, across pieces": {
    server: `${HTML} sub_filter abab <1>; sub_filter AB <2>; sub_filter $arg_s [$uri];
      location /once { ${DRIP} } location /all { sub_filter_once off; ${DRIP} }
      location /whole { sub_filter_once off; return 200 $arg_t; }`,
    requests: {
      "GET /once?t=xAbaBababab": "x<1><2>abab",
      "GET /all?t=aababcabxa": "a<1>c<2>xa",
      "GET /whole?t=aababcabxa": "a<1>c<2>xa",
      "GET /all?t=xyXYx&s=Xy": "[/all][/all]x",
    },
  },
  "sub_filter keeps to its types, and drops what described the old body": {
    server: `sub_filter a b; location /kept { alias html; sub_filter_last_modified on; }
      location /text { alias html; sub_filter_types text/plain; }`,
    files: { "html/a.html": "aa", "html/a.txt": "aa" },
    requests: {
      "GET /a.html\nRange: bytes=0-0": {
        body: "ba",
        headers: { "content-length": null, "last-modified": null, etag: null, "accept-ranges": null },
      },
      "GET /kept/a.html": { body: "ba", headers: { "last-modified": /2001/, etag: /^W\// } },
      "GET /a.txt": "aa",
      "GET /text/a.txt": "ba",
    },
  },
  "a subrequest has its own sub_filter, and a capture has none": {
    server: `${HTML} location /outer { sub_filter_once off; sub_filter a X; echo a; echo_location /inner; }
      location /inner { sub_filter b Y; echo ab; }
      location /lua { content_by_lua_block { ngx.print(ngx.location.capture("/inner").body) } }`,
    requests: { "GET /outer": "X\naY\n", "GET /lua": "ab\n" },
  },
  "gunzip unpacks for a client that takes no gzip, before sub_filter": {
    server: `gzip_static always; gunzip on; gzip_vary on; location /sub { alias html; sub_filter one 1; }
      location /include { echo_location /a.html; }
      location /late { alias html; addition_types *; add_before_body /slow; } location /slow { echo_sleep 0.05; echo -n y; }`,
    files: {
      "html/a.html.gz": packed("one ") + packed("two"),
      "html/noise.gz": packed(NOISE),
      "html/big.gz": packed("x".repeat(3e6)),
    },
    requests: {
      "GET /a.html": {
        body: "one two",
        headers: { "content-encoding": null, "content-length": null, etag: /^W\//, vary: "Accept-Encoding" },
      },
      "HEAD /a.html": { body: "", headers: { "content-encoding": null } },
      "GET /a.html\nAccept-Encoding: gzip": { body: "one two", headers: { "content-encoding": "gzip", etag: /^"/ } },
      "GET /sub/a.html": "1 two",
      "GET /include\nAccept-Encoding: gzip": "one two",
      "GET /late/noise": `y${NOISE}`,
      "GET /big": { body: /^x{3000000}$/, complete: true },
    },
  },
  "trailers follow a body, which goes in chunks for their sake": {
    server: `log_by_lua_block { ngx.log(ngx.WARN, "sent ", ngx.var.sent_trailer_late) }
      add_trailer Late $uri; add_trailer Empty "";
      location /plain { chunked_transfer_encoding off; return 200 a; } location /error { return 404 a; }`,
    files: { "html/a": "abc" },
    requests: {
      "GET /a\nRange: bytes=1-": {
        status: 206,
        body: "bc",
        headers: { "transfer-encoding": "chunked", "content-length": null },
        trailers: "Late: /a\r\n",
        files: { "error.log": /sent \/a/ },
      },
      "GET /a HTTP/1.0": { body: "abc", headers: { "content-length": "3" } },
      "HEAD /a": { headers: { "content-length": "3" } },
      "GET /plain": { body: "a", headers: { "content-length": "1" } },
      "GET /error": { status: 404, headers: { "content-length": "1" } },
    },
  },
});
