import { play } from "./play.js";

// At one request a minute, nothing leaks away while a case runs.
const slowZone = (name: string, key = "$arg_k") => `limit_req_zone ${key} zone=${name}:32k rate=1r/m;`;
const SHOW = "add_header Verdict $limit_req_status always;";
const verdict = (value: string | null, status = 200) => ({ status, headers: { verdict: value } });

play({
  "a key gets one request and its burst": {
    http: slowZone("z"),
    server: `${SHOW} location / { limit_req zone=z burst=1 nodelay; echo ok; }`,
    requests: {
      "GET /1?k=a": verdict("PASSED"),
      "GET /2?k=a": verdict("PASSED"),
      "GET /3?k=a": {
        ...verdict("REJECTED", 503),
        files: { "error.log": /\[error\] .* limiting requests, excess: [12]\.\d{3} by zone "z", client: / },
      },
      "GET /4?k=b": verdict("PASSED"),
    },
  },
  "an empty key is not limited, nor one that is too long": {
    http: `${slowZone("z")} ${slowZone("long", "$long")}`,
    server: `${SHOW}
      location / { limit_req zone=z; echo ok; }
      location /long { set_by_lua_block $long { return ("x"):rep(65536) } limit_req zone=long; echo ok; }`,
    requests: {
      "GET /1": verdict(null),
      "GET /2": verdict(null),
      "GET /long": {
        ...verdict(null),
        files: { "error.log": /\[error\] .* the value of the "\$long" key is more than 65535 bytes: "xxx/ },
      },
    },
  },
  "a key that the zone has no room for is rejected": {
    http: slowZone("z", "$long"),
    server: `${SHOW} location / { set_by_lua_block $long { return ("x"):rep(65535) } limit_req zone=z; echo ok; }`,
    requests: {
      "GET /": {
        ...verdict("REJECTED", 503),
        files: { "error.log": /\[alert\] .* could not allocate node in limit_req zone "z"/ },
      },
    },
  },
  "the status and the log level are settings, and limits are inherited or replaced": {
    http: `${slowZone("z")} ${slowZone("other")} limit_req zone=z; limit_req_status 429; limit_req_log_level warn;`,
    server: `location / { echo ok; } location /own { limit_req zone=other; limit_req_status 444; echo ok; }`,
    requests: {
      "GET /1?k=a": 200,
      "GET /2?k=a": { status: 429, files: { "error.log": /\[warn\] .* limiting requests/ } },
      "GET /own1?k=a": 200,
      "GET /own2?k=a": 0,
    },
  },
  "a request that one limit rejects counts in no other": {
    http: `${slowZone("a", "$arg_a")} ${slowZone("b", "$arg_b")}`,
    server: `location / { limit_req zone=a; limit_req zone=b; echo ok; }`,
    requests: {
      "GET /?a=1&b=1": 200,
      "GET /?a=2&b=1": 503,
      "GET /?a=1&b=2": 503,
      "GET /?a=2&b=2": 200,
      "GET /?a=3": 200,
      "GET /?a=3&b=3": 503,
    },
  },
  "a dry run counts and logs": {
    http: slowZone("z"),
    server: `${SHOW} location / { limit_req zone=z burst=1; limit_req_dry_run on; echo ok; }`,
    requests: {
      "GET /1?k=a": verdict("PASSED"),
      "GET /2?k=a": {
        ...verdict("DELAYED_DRY_RUN"),
        files: { "error.log": /\[warn\] .* delaying request, dry run, excess: [01]\.\d{3}, by zone "z"/ },
      },
      "GET /3?k=a": {
        ...verdict("REJECTED_DRY_RUN"),
        files: { "error.log": /\[error\] .* limiting requests, dry run, excess: [12]\.\d{3} by zone "z"/ },
      },
    },
  },
  "a main request is judged once, in the first of its locations or subrequests that has a limit": {
    http: slowZone("z", "$host"),
    server: `${SHOW}
      location /exec { limit_req zone=z; echo_exec /twice; }
      location /limited { limit_req zone=z; echo ok; }
      location /paged { limit_req zone=z; error_page 503 /limited; echo never; }
      location /twice { content_by_lua_block {
        ngx.print(ngx.location.capture("/limited").status, " ", ngx.location.capture("/limited").status) } }`,
    requests: {
      "GET /exec": { body: "200 200", ...verdict("PASSED") },
      "GET /twice": { body: "503 200", ...verdict("REJECTED") },
      "GET /paged": { status: 503, body: "ok\n" },
    },
  },
  "the limit comes after rewriting and the real address, and before access": {
    http: slowZone("z", "$binary_remote_addr"),
    server: `limit_req zone=z;
      location /return { return 204; }
      location /deny { set_real_ip_from 127.0.0.1; deny all; }`,
    requests: {
      "GET /deny1": 403,
      "GET /deny2": 503,
      "GET /deny3\nX-Real-IP: 192.0.2.1": 403,
      "GET /return": 204,
    },
  },
  "a full zone forgets its least recently used keys": {
    http: slowZone("z"),
    server: `location / { limit_req zone=z; echo ok; }`,
    requests: {
      "GET /?k=forgotten": 200,
      "GET /?k=used": 200,
      ...Object.fromEntries(
        Array.from({ length: 250 }, (_, n) => (n % 50 ? [`GET /?k=${n}`, 200] : [`GET /${n}?k=used`, 503])),
      ),
      "GET /again?k=forgotten": 200,
      "GET /again?k=used": 503,
    },
  },
});
