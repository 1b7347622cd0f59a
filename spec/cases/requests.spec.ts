import { play } from "./play.js";

const server = `location / { content_by_lua_block {
  ngx.req.read_body()
  ngx.print(ngx.req.get_method(), " ", ngx.var.request_uri, " ", ngx.var.http_a, " ", ngx.req.get_body_data())
} }`;

play({
  "odd requests that nginx serves": {
    server,
    requests: {
      "PURGE /": "PURGE / nil nil",
      "HOME_MADE /\n\nbody": "HOME_MADE / nil body",
      "GET /\xe4\xb8\xad?\xff": "GET /\xe4\xb8\xad?\xff nil nil",
      "\r\nPOST /bare HTTP/1.0\nA: 1\nContent-Length: 2\n\nab": "POST /bare 1 ab",
      "GET /\nA: \x01\xff": "GET / \x01\xff nil",
      "GET /\n\nbody": "GET / nil body",
      "POST /\nContent-Type: not a type\n\n{": "POST / nil {",
      "GET / HTTP/1.0\r\n\r\n": "GET / nil nil",
      "GET /\nExpect: miracles": "GET / nil nil",
      "GET /\nConnection: upgrade\nUpgrade: h2c": "GET / nil nil",
    },
  },
  "requests that nginx refuses": {
    server,
    requests: {
      "GET / HTTP/1.1\r\n\r\n": 400,
      "GET /\nHost: a\nHost: b": 400,
      "GET /\nHost: a/b": 400,
      "GET /a b": 400,
      "GET http://a\\b/": 400,
      "GET /\nTransfer-Encoding: identity": 501,
      "GET /\nTransfer-Encoding: a\nTransfer-Encoding: b": 400,
      "get /": 400,
      "GET a": 400,
      "GET /\nA : 1": 400,
      "GET /\nA: 1\n folded": 400,
      "TRACE /": 405,
      "CONNECT /": 405,
      "CONNECT example.test:443": 400,
      "GET / HTTP/2.0": 505,
      [`GET /${"a".repeat(9000)}`]: 414,
      [`GET /\nA: ${"a".repeat(9000)}`]: { status: 400, body: /Request Header Or Cookie Too Large/ },
    },
  },
  "a body whose end is in doubt is refused": {
    server,
    requests: {
      "POST /\nContent-Length: 1\nContent-Length: 1\n\na": 400,
      "POST /\nContent-Length: +1\n\na": 400,
      "POST /\nContent-Length: 5\nTransfer-Encoding: chunked": 400,
      "POST / HTTP/1.1\nHost: a\nContent-Length: 5\nTransfer-Encoding: chunked\n\r\n0\r\n\r\n": 400,
      "POST /\nTransfer-Encoding: gzip, chunked": 501,
      "POST / HTTP/1.0\nTransfer-Encoding: chunked": 400,
      "POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n": 400,
    },
  },
  "a refused request meets error_page": {
    server: "error_page 400 /bad; location = /bad { content_by_lua_block { ngx.print('bad') } }",
    requests: { "nonsense\r\n": { status: 400, body: "bad" }, "GET /%00": { status: 400, body: "bad" } },
  },
  underscores_in_headers: {
    server: 'underscores_in_headers on; return 200 "$http_a_b";',
    requests: { "GET /\nA_B: 1": "1" },
  },
  "a body of known length may overfill its buffer by a quarter": {
    server: `location / { content_by_lua_block { ngx.req.read_body() ngx.print(#(ngx.req.get_body_data() or "")) } }`,
    requests: { [`POST /\n\n${"a".repeat(10_000)}`]: "10000", [`POST /\n\n${"a".repeat(12_000)}`]: "0" },
  },
  "geo, and an address that a proxy vouches for": {
    http: `geo $zone { default outside; 10.1.0.0/16 office; 10.0.0.0/8 inside; 2001:db8::/32 six; }
      geo $arg_ip $asked { 10.0.0.0/8 inside; }`,
    server: 'set_real_ip_from 127.0.0.1; return 200 "$zone $asked $remote_port";',
    requests: {
      "GET /?ip=10.0.0.1\nX-Real-IP: 10.1.0.1:55": "office inside 55",
      "GET /?ip=junk\nX-Real-IP: ::ffff:10.2.0.1": "inside  ",
      "GET /\nX-Real-IP: [2001:db8::1]:55": "six  55",
      "GET /\nX-Real-IP: 192.0.2.1": "outside  ",
    },
  },
});
