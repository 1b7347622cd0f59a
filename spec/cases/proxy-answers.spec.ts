import { play } from "./play.js";

const BACK = "http://127.0.0.1:PORT";
/** Answers with the bytes of its query, in which `~` stands for a line's end. With `hang` it then stays silent. */
const raw = `location /raw { content_by_lua_block {
    local socket = ngx.req.socket(true)
    socket:send((ngx.unescape_uri(ngx.var.args):gsub("~", "\\r\\n")))
    if ngx.var.uri == "/raw/hang" then socket:receive() end
  } }`;
const capture = `location /capture/ { content_by_lua_block {
    local answer = ngx.location.capture(ngx.var.request_uri:sub(9))
    ngx.print(answer.status, " ", answer.truncated, " ", answer.body)
  } }`;
const logged = (format: string) => `log_format chosen "${format}";
  server { listen 127.0.0.1:PORT; server_name logged; access_log access.log chosen; location /to/ { proxy_pass ${BACK}/; } }`;
const CHUNKED = "HTTP/1.1+200+OK~Transfer-Encoding:+chunked~~";
const SWITCH = "HTTP/1.1+101+Switching+Protocols~Upgrade:+chat~Connection:+upgrade~~";

play({
  "an answer that breaks off is passed on as far as it came": {
    server: `${raw} ${capture} proxy_read_timeout 300ms;
      location /on/ { proxy_pass ${BACK}/; }
      location /off/ { proxy_pass ${BACK}/; proxy_buffering off; }`,
    requests: {
      "GET /on/raw?HTTP/1.1+200+OK~Content-Length:+9~~part": { body: "part", complete: false },
      [`GET /on/raw?${CHUNKED}4~part~`]: { body: "part", complete: false },
      "GET /off/raw?HTTP/1.1+200+OK~Content-Length:+9~~part": { body: "part", complete: false },
      "GET /off/raw/hang?HTTP/1.0+200+OK~~part": { body: "part", complete: false },
      "GET /on/raw/hang?HTTP/1.0+200+OK~~part": { body: "", complete: false },
      "GET /capture/on/raw?HTTP/1.1+200+OK~Content-Length:+9~~part": "200 true part",
      [`GET /capture/off/raw?${CHUNKED}4~part~0~`]: "200 true part",
      [`GET /capture/on/raw/hang?${CHUNKED}4~part~`]: "200 true ",
      "GET /capture/on/raw?HTTP/1.0+200+OK~~whole": "200 false whole",
    },
  },
  "what nginx takes of heads and chunks, and what it refuses": {
    server: `${raw} location /to/ { proxy_pass ${BACK}/; }`,
    requests: {
      "GET /to/raw?HTTP/1.1+299+~A:+++1++~B~~ok": { status: 299, body: "ok", headers: { a: "1", b: "" } },
      [`GET /to/raw?${CHUNKED}01;a=b~o~1%0Ak%0A0~Late:+1~~`]: { body: "ok", complete: true },
      "GET /to/raw?HTTP/1.1+200+OK~Content-Length:+2~~okay": {
        body: "ok",
        files: { "error.log": /more data than specified in "Content-Length"/ },
      },
      "GET /to/raw?HTTP/1.1+200+OK~A+B:+1~~": 502,
      "GET /to/raw?HTTP/1.1+200+OK~A:+1~+folded~~": 502,
      "GET /to/raw?HTTP/1.1+200+OK~A:+%00~~": 502,
      "GET /to/raw?HTTP/1.1+200+OK~A:+1~": 502,
    },
  },
  "a 101 opens no tunnel unasked, or in a subrequest": {
    server: `${raw} ${capture} location /to/ { proxy_pass ${BACK}/; }`,
    requests: {
      [`GET /to/raw?${SWITCH}bytes`]: { status: 101, body: "bytes" },
      [`GET /capture/to/raw?${SWITCH}bytes`]: "101 false bytes",
      [`GET /capture/to/raw?${SWITCH}bytes\nUpgrade: chat`]: {
        body: "101 true ",
        files: { "error.log": /connection upgrade in subrequest/ },
      },
    },
  },
  "the length of an answer has its chunk framing": {
    http: logged("$upstream_response_length $upstream_bytes_received"),
    server: raw,
    requests: { [`GET /to/raw?${CHUNKED}2~ok~0~~\nHost: logged`]: { body: "ok", files: { "access.log": "12 59\n" } } },
  },
  "a tunnel's bytes are counted": {
    http: logged("$status $body_bytes_sent $upstream_bytes_received $upstream_response_length"),
    server: raw,
    requests: {
      [`GET /to/raw?${SWITCH}bytes\nHost: logged\nUpgrade: chat`]: {
        status: 101,
        body: "bytes",
        files: { "access.log": "101 5 77 0\n" },
      },
    },
  },
  "X-Accel-Charset and X-Accel-Limit-Rate": {
    server: `${raw} add_header Rate $limit_rate;
      location /named { charset koi8-r; }
      location /inner { default_type text/plain; return 200 inner; }
      location /to/ { proxy_pass ${BACK}/; }
      location /deaf/ { proxy_pass ${BACK}/; proxy_ignore_headers x-accel-charset X-Accel-Limit-Rate; }`,
    requests: {
      "GET /to/raw?HTTP/1.0+200+OK~Content-Type:+a/b~X-Accel-Charset:+koi8-r~X-Accel-Limit-Rate:+9000~~": {
        headers: { "content-type": "a/b; charset=koi8-r", rate: "9000", "x-accel-charset": null },
      },
      "GET /deaf/raw?HTTP/1.0+200+OK~Content-Type:+a/b~X-Accel-Charset:+koi8-r~X-Accel-Limit-Rate:+9000~~": {
        headers: { "content-type": "a/b", rate: "0" },
      },
      "GET /to/raw?HTTP/1.0+200+OK~X-Accel-Redirect:+/inner~X-Accel-Charset:+koi8-r~X-Accel-Limit-Rate:+9000~~": {
        body: "inner",
        headers: { "content-type": "text/plain; charset=koi8-r", rate: "9000" },
      },
      "GET /to/raw?HTTP/1.0+200+OK~Content-Type:+a/b~X-Accel-Charset:+other~~": {
        headers: { "content-type": "a/b" },
        files: { "error.log": /unknown charset "other" to override/ },
      },
    },
  },
  "a cookie that survives X-Accel-Redirect is rewritten": {
    server: `${raw} location /inner { return 200; } location /to/ { proxy_pass ${BACK}/; proxy_cookie_path /a /b; }`,
    requests: {
      "GET /to/raw?HTTP/1.0+200+OK~X-Accel-Redirect:+/inner~Set-Cookie:+c=1;+path=/a~~": {
        headers: { "set-cookie": "c=1; path=/b" },
      },
    },
  },
  "$proxy_host can be set, and ends at an internal redirect": {
    server: `location /host { echo -n $http_host; } location /gone { return 410; }
      location /after { echo -n "[$proxy_host$proxy_port]"; }
      location /set { set $proxy_host other.test; set $proxy_port 1; proxy_pass ${BACK}/host; }
      location /caught { proxy_pass ${BACK}/gone; proxy_intercept_errors on; error_page 410 = /after; }`,
    requests: { "GET /set": "other.test", "GET /caught": "[]" },
  },
  "an inner block inherits the default proxy_redirect of the outer one": {
    server: `location /back/ { return 302 ${BACK}/back/next; }
      location /front/ { proxy_pass ${BACK}/back/;
        location /front/inherits/ { proxy_pass ${BACK}/back/; }
        location /front/own/ { proxy_pass ${BACK}/back/; proxy_redirect default; }
      }`,
    requests: {
      "GET /front/inherits/": { status: 302, headers: { location: "http://localhost:PORT/front/next" } },
      "GET /front/own/": { status: 302, headers: { location: "http://localhost:PORT/front/own/next" } },
    },
  },
  "an unbuffered body that came whole can be read, and sent again": {
    http: "upstream pair { server 127.0.0.1:PORT; server 127.0.0.1:PORT; }",
    server: `location /gone { return 404; }
      location /pair { proxy_pass http://pair/gone; proxy_request_buffering off; proxy_next_upstream http_404;
        add_header Seen "$request_body $upstream_status" always; }`,
    requests: { "PUT /pair\n\nsmall": { status: 404, headers: { seen: "small 404, 404" } } },
  },
});
