import { play } from "./play.js";

const typed = (type: string, status = 200) => ({ status, headers: { "content-type": type } });

const ANSWER = `content_by_lua_block {
  ngx.status = tonumber(ngx.var.arg_status) or 200
  ngx.header.content_type = ngx.unescape_uri(ngx.var.arg_type)
  ngx.print("\\233")
}`;

play({
  "charset labels the listed types, but not a 301 or a 302, nor a type that has a parameter": {
    server: `charset utf-8; location / { ${ANSWER} } location /csv { charset_types Text/CSV; ${ANSWER} }`,
    requests: {
      "GET /?type=text/plain": { ...typed("text/plain; charset=utf-8"), body: "\xe9" },
      "GET /?type=TEXT/Html": typed("TEXT/Html; charset=utf-8"),
      "GET /?type=text/css": typed("text/css"),
      "GET /?type=text/plain;a=b": typed("text/plain;a=b"),
      "GET /?type=text/html&status=301": typed("text/html", 301),
      "GET /?type=text/html&status=302": typed("text/html", 302),
      "GET /?type=text/html&status=307": typed("text/html; charset=utf-8", 307),
      "GET /csv?type=text/csv": typed("text/csv; charset=utf-8"),
      "GET /csv?type=text/html": typed("text/html; charset=utf-8"),
      "GET /csv?type=text/plain": typed("text/plain"),
    },
  },
  "an upstream's own charset stays, and a capture gets none": {
    server: `charset utf-8;
      location /raw { charset off; ${ANSWER} }
      location /proxied { proxy_pass http://127.0.0.1:PORT/raw; }
      location /text { return 200 a; }
      location /capture { content_by_lua_block { ngx.print(ngx.location.capture("/text").header["Content-Type"]) } }`,
    requests: {
      "GET /proxied?type=text/plain": typed("text/plain; charset=utf-8"),
      "GET /proxied?type=text/plain;charset=latin1": { ...typed("text/plain;charset=latin1"), body: "\xe9" },
      "GET /capture": { ...typed("text/plain; charset=utf-8"), body: "text/plain" },
    },
  },
  "charset is one variable, or else plain text": {
    server: `location /variable { charset $arg_c; return 200 a; } location /text { charset "a $b"; return 200 a; }`,
    requests: {
      "GET /variable?c=koi8-r": typed("text/plain; charset=koi8-r"),
      "GET /variable?c=": typed("text/plain"),
      "GET /text": typed("text/plain; charset=a $b"),
    },
  },
});
