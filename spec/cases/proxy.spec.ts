import { play } from "./play.js";

const BACK = "http://127.0.0.1:PORT";
const back = `
  location /target { echo -n $request_uri; }
  location /head { echo -n $echo_client_request_headers; }
  location /body { echo_read_request_body; echo_request_body; }`;
/** Servers that refuse every connection, so that each is tried. */
const named = ["A", "B down", "C weight=2", "D"].map((server) => `server unix:${server} max_fails=0;`).join(" ");

play({
  "the URI that is passed on": {
    server: `${back}
      location /swap/ { proxy_pass ${BACK}/target/new/; }
      location /rewritten { rewrite ^/rewritten(.*) /target$1 break; proxy_pass ${BACK}/ignored; }
      location /variable { proxy_pass ${BACK}/target/$arg_a; }
      location /lua { rewrite_by_lua_block { ngx.req.set_uri("/target/a b") } proxy_pass ${BACK}; }
      location /target/same { if ($http_host = localhost) { proxy_pass ${BACK}; } echo -n $request_uri; }`,
    requests: {
      "GET /swap/a%20b//c?d=%20": "/target/new/a%20b/c?d=%20",
      "GET /swap/%7Ba%7C%22%5C%5E%3C": "/target/new/%7Ba%7C%22%5C%5E%3C",
      "GET /swap/a|b": "/target/new/a|b",
      "GET /swap?a": { status: 301, headers: { location: "http://localhost:PORT/swap/?a" } },
      "GET /rewritten/x?a": "/target/x?a",
      "GET /variable?a=1": "/target/1",
      "GET /lua?a": "/target/a%20b?a",
      "GET /target/same//%61": "/target/same//%61",
    },
  },
  "the head that is passed on": {
    server: `${back}
      location /plain { proxy_pass ${BACK}/head; }
      location /set {
        proxy_pass ${BACK}/head; proxy_http_version 1.1; proxy_pass_request_body off;
        proxy_set_header Host $host; proxy_set_header A ""; proxy_set_header Content-Length "";
        proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      }`,
    requests: {
      "POST /plain\nA: 1\na: 2\nUpgrade: x\n\nab":
        "POST /head HTTP/1.0\r\nHost: 127.0.0.1:PORT\r\nConnection: close\r\nContent-Length: 2\r\nA: 1\r\na: 2\r\n\r\n",
      "POST /set\nA: 1\nX-Forwarded-For: 192.0.2.1\n\nab":
        "POST /head HTTP/1.1\r\nHost: localhost\r\nX-Forwarded-For: 192.0.2.1, 127.0.0.1\r\nConnection: close\r\n\r\n",
    },
  },
  "a header's bytes are passed on as they are": {
    server: `location /back { echo -n "$http_a $http_content_disposition"; }
      location /buffered { proxy_pass ${BACK}/back; }
      location /streamed { proxy_pass ${BACK}/back; proxy_request_buffering off; }`,
    requests: {
      "POST /buffered\nContent-Length: 1\nA: \xc3\xa9\nContent-Disposition: \xc3\xa9\n\nx": "\xc3\xa9 \xc3\xa9",
      "POST /streamed\nContent-Length: 1\nA: \xc3\xa9\nContent-Disposition: \xc3\xa9\n\nx": "\xc3\xa9 \xc3\xa9",
    },
  },
  bodies: {
    server: `${back}
      location /buffered { proxy_pass ${BACK}/body; }
      location /streamed { proxy_pass ${BACK}/body; proxy_request_buffering off; proxy_buffering off; }
      location /replaced { proxy_pass ${BACK}/body; proxy_method PUT; proxy_set_body "a=$arg_a"; }`,
    requests: {
      [`POST /buffered\n\n${"\xff".repeat(300_000)}`]: "\xff".repeat(300_000),
      [`POST /streamed\n\n${"s".repeat(300_000)}`]: "s".repeat(300_000),
      "GET /replaced?a=1": "a=1",
      "HEAD /buffered": "",
    },
  },
  "the answer's headers": {
    server: `
      location /back/ { content_by_lua_block {
        ngx.status = 302
        ngx.header.Location = "${BACK}/back/next"
        ngx.header["Set-Cookie"] = { "a=1", "b=2" }
        ngx.header.Secret = "s"
      } }
      location /front/ {
        proxy_pass ${BACK}/back/; proxy_hide_header Secret;
        add_header Seen "$upstream_status $upstream_addr $upstream_http_secret $upstream_cookie_b";
      }
      location /off/ { proxy_pass ${BACK}/back/; proxy_redirect off; }
      location /pattern/ { proxy_pass ${BACK}/back/; proxy_redirect ~/back/(.*) https://example.test/$1; }`,
    requests: {
      "GET /front/": {
        status: 302,
        headers: {
          location: "http://localhost:PORT/front/next",
          "set-cookie": "a=1 | b=2",
          secret: null,
          seen: "302 127.0.0.1:PORT s 2",
        },
      },
      "GET /off/": { status: 302, headers: { location: `${BACK}/back/next` } },
      "GET /pattern/": { status: 302, headers: { location: "https://example.test/next" } },
    },
  },
  "intercepted errors and X-Accel-Redirect": {
    server: `
      location /gone { return 410 theirs; }
      location /accel { add_header X-Accel-Redirect /ours?a; return 200 theirs; }
      location /ours { internal; echo -n "ours $args"; }
      location /passed/ { proxy_pass ${BACK}/; error_page 410 /ours; }
      location /caught/ { proxy_pass ${BACK}/; error_page 410 /ours; proxy_intercept_errors on; }`,
    requests: {
      "GET /passed/gone": { status: 410, body: "theirs" },
      "GET /caught/gone": { status: 410, body: "ours " },
      "GET /passed/accel": "ours a",
    },
  },
  "502 and 504": {
    server: `
      location /drop { return 444; }
      location /slow { echo_sleep 20; }
      location /cut { content_by_lua_block { ngx.header.content_length = 9 ngx.print("part") ngx.flush(true) ngx.exit(444) } }
      location /to/ { proxy_pass ${BACK}/; proxy_buffering off; }
      location /impatient { proxy_pass ${BACK}/slow; proxy_read_timeout 50ms; }
      location /nobody { proxy_pass http://unix:nobody.sock; }
      location /unresolved { proxy_pass http://$arg_host; }`,
    requests: {
      "GET /to/drop": {
        status: 502,
        files: { "error.log": /prematurely closed connection while reading response header/ },
      },
      "GET /impatient": { status: 504, files: { "error.log": /upstream timed out \(110: Connection timed out\)/ } },
      "GET /to/cut": { body: "part", complete: false },
      "GET /nobody": 502,
      "GET /unresolved?host=name.test": { status: 502, files: { "error.log": /no resolver defined to resolve/ } },
    },
  },
  "an upstream fails over, and rests the server that failed": {
    http: "upstream pair { server unix:nobody.sock; server 127.0.0.1:PORT backup; }",
    server: `${back} location /pair { proxy_pass http://pair/target; add_header Tried $upstream_status; }`,
    requests: { "GET /pair": { headers: { tried: "502, 200" } }, "GET /pair?again": { headers: { tried: "200" } } },
  },
  "a POST that was sent is not sent again": {
    http: "upstream pair { server 127.0.0.1:PORT max_fails=0; server 127.0.0.1:PORT max_fails=0; }",
    server: `location /drop { return 444; }
      location /pair { proxy_pass http://pair/drop; add_header Tried $upstream_status always; }`,
    requests: {
      "GET /pair": { status: 502, headers: { tried: "502, 502" } },
      "POST /pair": { status: 502, headers: { tried: "502" } },
    },
  },
  "keepalive reuses a connection": {
    http: "upstream kept { server 127.0.0.1:PORT; keepalive 2; }",
    server: `location /count { echo -n $connection_requests; }
      location /kept { proxy_pass http://kept/count; proxy_http_version 1.1; proxy_set_header Connection ""; }`,
    requests: { "GET /kept": "1", "GET /kept?again": "2" },
  },
  "odd answers that nginx passes on": {
    server: `location /raw { content_by_lua_block { ngx.req.socket(true):send(ngx.unescape_uri(ngx.var.args)) } }
      location /large { content_by_lua_block { ngx.header.A = ("a"):rep(20000) ngx.print("ok") } }
      location /to/ { proxy_pass ${BACK}/; proxy_buffer_size 32k; proxy_buffers 4 32k; }`,
    requests: {
      "GET /to/raw?HTTP/1.0+200+OK%0AA:+1%0A%0Aok": { body: "ok", headers: { a: "1" } },
      "GET /to/raw?HTTP/1.0+200+OK%0D%0AA:+%01%0D%0A%0D%0Aok": "ok",
      "GET /to/large": { body: "ok", headers: { a: "a".repeat(20_000) } },
    },
  },
  "a body filter gets a small buffered answer in one piece": {
    server: `
      location /pieces { content_by_lua_block { ngx.header.content_length = 2 ngx.print("a") ngx.flush(true) ngx.sleep(0.02) ngx.print("b") } }
      location /chunks { echo -n a; echo -n b; }
      location /to/ { proxy_pass ${BACK}/; proxy_http_version 1.1;
        header_filter_by_lua_block { ngx.header.content_length = nil }
        body_filter_by_lua_block { ngx.arg[1] = ngx.arg[1]:gsub("ab", "whole") }
      }`,
    requests: { "GET /to/pieces": "whole", "GET /to/chunks": "whole" },
  },
  "a timeout of a year does not run out": {
    server: `location /slow { echo_sleep 0.02; echo -n ok; }
      location /patient { proxy_pass ${BACK}/slow; proxy_connect_timeout 365d; proxy_read_timeout 365d; }`,
    requests: { "GET /patient": "ok" },
  },
  "a hash chooses the server, and goes on from one that is down": {
    http: `upstream plain { hash $arg_k; ${named} } upstream ring { hash $arg_k consistent; ${named} }
      upstream address { ip_hash; ${named} }`,
    server: `set_real_ip_from 127.0.0.1; proxy_next_upstream error; add_header Tried $upstream_addr always;
      location ~ ^/(\\w+) { proxy_pass http://$1; }`,
    requests: Object.fromEntries(
      [
        ["GET /plain?k=one", "ACD"],
        ["GET /plain?k=two", "DCA"],
        ["GET /ring?k=one", "ACD"],
        ["GET /ring?k=two", "CDA"],
        ["GET /ring?k=three", "DAC"],
        ["GET /address\nX-Real-IP: 192.0.2.1", "ADC"],
        ["GET /address\nX-Real-IP: 192.0.2.200", "ADC"],
        ["GET /address\nX-Real-IP: 2001:db8::1", "ACD"],
      ].map(([request, order]) => [
        request,
        { status: 502, headers: { tried: [...order].map((name) => `unix:${name}`).join(", ") } },
      ]),
    ),
  },
  "the upstream variables, across a redirect and with no server left": {
    http: "upstream dead { server unix:a; server unix:b; }",
    server: `add_header Tried "$upstream_status $upstream_addr" always;
      location /dead { proxy_pass http://dead; error_page 502 = /spare; }
      location /spare { proxy_pass ${BACK}/raw; proxy_set_header Host a; 
        log_by_lua_block { ngx.log(ngx.ERR, "bytes ", ngx.var.upstream_bytes_sent, " ", ngx.var.upstream_bytes_received) } }
      location /raw { content_by_lua_block { ngx.req.socket(true):send("HTTP/1.0 200 OK\\r\\nA: 1\\r\\n\\r\\nok") } }`,
    requests: {
      "GET /spare": { files: { "error.log": /bytes 49 27 / } },
      "GET /dead": {
        headers: { tried: "502, 502 : 200 unix:a, unix:b : 127.0.0.1:PORT" },
        files: { "error.log": /upstream server temporarily disabled/ },
      },
      "GET /dead?again": { headers: { tried: "502 : 200 dead : 127.0.0.1:PORT" } },
    },
  },
  "a cookie's domain and path are rewritten": {
    server: `location /back { add_header Set-Cookie "a=path=/app/; Domain=$arg_d; Path=$arg_p; HttpOnly"; return 200; }
      location /front { proxy_pass ${BACK}/back; proxy_cache off; proxy_cache_bypass $http_upgrade;
        proxy_cookie_domain back.test $host; proxy_cookie_domain ~^(\\w+)\\.inner$ $1.outer;
        proxy_cookie_path /app/ /; proxy_cookie_path / "/; Secure";
      }`,
    requests: {
      "GET /front?d=.Back.test&p=/app/x": {
        headers: { "set-cookie": "a=path=/app/; Domain=.localhost; Path=/x; HttpOnly" },
      },
      "GET /front?d=w.INNER&p=/": {
        headers: { "set-cookie": "a=path=/app/; Domain=w.outer; Path=/; Secure; HttpOnly" },
      },
      "GET /front?d=other&p=x": { headers: { "set-cookie": "a=path=/app/; Domain=other; Path=x; HttpOnly" } },
    },
  },
  "a capture has an upstream's type and length under their usual names": {
    server: `location /raw { content_by_lua_block {
        ngx.req.socket(true):send("HTTP/1.0 200 OK\\r\\ncontent-type: a/b\\r\\ncontent-length: 2\\r\\n\\r\\nok")
      } }
      location /api { proxy_pass ${BACK}/raw; }
      location /capture { content_by_lua_block {
        local header = ngx.location.capture("/api").header
        ngx.print(header["Content-Type"], " ", header["Content-Length"] == 2)
      } }`,
    requests: { "GET /capture": "a/b true" },
  },
});
