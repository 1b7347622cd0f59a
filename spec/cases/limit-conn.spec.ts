import { play } from "./play.js";

const zone = (name: string, key: string) => `limit_conn_zone ${key} zone=${name}:32k;`;
const SHOW = "add_header Verdict $limit_conn_status always;";
/** Each `/again` in the path makes the request anew while the one before it is still under way. */
const AGAIN = "rewrite ^/again(/.*) $1 break; proxy_pass http://127.0.0.1:PORT;";
const nested = (limits: string) => `${SHOW} ${limits} location /again { ${AGAIN} } location / { echo ok; }`;

play({
  "a key may have so many requests under way, and is free again after them": {
    http: zone("z", "$arg_k"),
    server: nested("limit_conn z 2;"),
    requests: {
      "GET /again/1?k=a": { body: "ok\n", headers: { verdict: "PASSED | PASSED" } },
      "GET /again/again/2?k=a": {
        status: 503,
        headers: { verdict: "REJECTED | PASSED | PASSED" },
        files: { "error.log": /\[error\] .* limiting connections by zone "z", client: / },
      },
      "GET /again/3?k=a": "ok\n",
      "GET /again/again/again/4": { body: "ok\n", headers: { verdict: null } },
    },
  },
  "the status and the log level are settings": {
    http: zone("z", "$arg_k"),
    server: nested("limit_conn z 1; limit_conn_status 429; limit_conn_log_level warn;"),
    requests: { "GET /again/?k=a": { status: 429, files: { "error.log": /\[warn\] .* limiting connections/ } } },
  },
  "a dry run lets the request through, and counts it in none of its zones": {
    http: `${zone("wide", "$arg_k")} ${zone("narrow", "$arg_k")}`,
    server: nested("limit_conn wide 2; limit_conn narrow 1; limit_conn_dry_run on;"),
    requests: {
      "GET /again/again/?k=a": {
        headers: { verdict: "REJECTED_DRY_RUN | REJECTED_DRY_RUN | PASSED" },
        files: { "error.log": /dry run, by zone "narrow"[^]*dry run, by zone "narrow"/ },
      },
    },
  },
  "a key of more than 255 bytes is not limited": {
    http: zone("z", "$arg_k"),
    server: nested("limit_conn z 1;"),
    requests: {
      [`GET /again/?k=${"x".repeat(255)}`]: 503,
      [`GET /again/?k=${"x".repeat(256)}`]: { files: { "error.log": /"\$arg_k" key is more than 255 bytes/ } },
    },
  },
  "a redirect or a subrequest does not count again": {
    http: zone("z", "$host"),
    server: `limit_conn z 1; location /exec { echo_exec /include; }
      location /include { echo_location /ok; } location /ok { echo ok; }`,
    requests: { "GET /exec": "ok\n" },
  },
});
