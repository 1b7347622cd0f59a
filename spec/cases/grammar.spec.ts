// Which configurations start. Each verdict is also that of `nginx -t`.

import { join } from "node:path";
import { expect, test } from "vitest";
import { inspectSite } from "../../server/site/index.js";
import { folderWith } from "../support/folder.js";
import { testWithNginx } from "../support/nginx.js";
import { play } from "./play.js";

const PLACES = {
  main: "% events {} http { LOGS }",
  events: "events { % } http { LOGS }",
  http: "events {} http { LOGS % }",
  server: "events {} http { LOGS server { listen unix:socket; % } }",
  location: "events {} http { LOGS server { listen unix:socket; location / { % } } }",
  if: "events {} http { LOGS server { listen unix:socket; location / { if ($uri) { % } } } }",
};
const LOGS = `access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; scgi_temp_path t;
  uwsgi_temp_path t;`;

type Place = keyof typeof PLACES;

function problemsOf(place: Place, text: string): string {
  const prefix = folderWith({ "nginx.conf": PLACES[place].replace("LOGS", LOGS).replace("%", () => text) });
  if (process.env.SPEC_SERVER === "nginx") return testWithNginx(prefix);
  return inspectSite({ config: join(prefix, "nginx.conf") }).problems.join("\n");
}

test.each<[Place, string]>([
  ["main", "worker_rlimit_nofile 1024; worker_rlimit_core 1g; worker_priority -5; worker_cpu_affinity auto 0101;"],
  ["main", "thread_pool a threads=2 max_queue=0; thread_pool b threads=1; timer_resolution 100ms; pcre_jit ON;"],
  ["main", "error_log e.log debug_http debug_core;"],
  ["events", "use epoll; worker_connections 1024; multi_accept on; accept_mutex_delay 1s500ms;"],
  ["http", "open_file_cache max=10 inactive=1y; open_log_file_cache max=5 min_uses=2 valid=1m; server_tokens build;"],
  ["http", "ssl_session_cache builtin:100 shared:a:1m; ssl_session_cache off; lua_malloc_trim 1; lua_malloc_trim 2;"],
  ["http", "log_format a escape b; map $uri $a { hostnames; a b; *.a c; a.* d; }"],
  ["server", "listen unix:other backlog=5 rcvbuf=8k bind so_keepalive=30m::10; server_name $hostname .a *.b c.*;"],
  ["location", "client_max_body_size 2g; directio 1G; aio threads; gzip_buffers 4 8k; proxy_temp_path u 1 2;"],
  ["location", "keepalive_timeout '1h 30m 5' 1y; expires 1M2d; allow 010.0.0.1; return 0200;"],
  ["location", "access_log a.log combined buffer=32k flush=5s if=$uri; proxy_no_cache $uri; proxy_no_cache 1;"],
  ["if", "sendfile on; rewrite_log off;"],
])("%s takes %s", (place, text) => expect(problemsOf(place, text)).toBe(""));

test.each<[Place, string, string]>([
  ["http", "sendfile banana;", "banana"],
  ["http", "sendfile;", "number of arguments"],
  ["http", "sendfile on; sendfile on;", "duplicate"],
  ["main", "sendfile on;", "not allowed here"],
  ["http", "worker_connections 5;", "not allowed here"],
  ["location", "server_names_hash_max_size 5;", "not allowed here"],
  ["if", "tcp_nodelay on;", "not allowed here"],
  ["events", "autoindex off;", "not allowed here"],
  ["events", "worker_connections 1k;", "1k"],
  ["main", "worker_cpu_affinity 02;", "worker_cpu_affinity"],
  ["main", "thread_pool a max_queue=1;", '"threads" parameter'],
  ["main", "thread_pool a threads=1; thread_pool a threads=1;", "duplicate thread pool"],
  ["main", "error_log e.log debug_all;", "invalid log level"],
  ["http", "keepalive_disable none msie6 safari;", "number of arguments"],
  ["http", "gzip_buffers 0 8k;", "invalid value"],
  ["http", "request_pool_size 513;", "multiple of 16"],
  ["http", "open_file_cache inactive=5s;", '"max" parameter'],
  ["http", "ssl_session_cache shared:a;", "shared:a"],
  ["http", "proxy_no_cache $typo;", 'unknown "typo" variable'],
  ["http", "client_body_buffer_size 1g;", "invalid value"],
  ["http", "send_timeout 1s1h;", "invalid value"],
  ["http", "send_timeout 1y;", "invalid value"],
  ["http", "ssl_session_timeout 500ms;", "invalid value"],
  ["http", "expires 1m1m;", "invalid value"],
  ["http", "expires modified @1h;", "modified"],
  ["http", "resolver valid=5s;", "no name servers"],
  ["http", "log_format a $1;", 'unknown "1" variable'],
  ["http", "log_format a escape=JSON b;", "JSON"],
  ["http", "geo uri $a {}", "invalid variable name"],
  ["http", "map $uri $a { hostnames; a*b c; }", "invalid hostname"],
  ["http", "map $uri $a { hostnames; .a b; *.a c; }", "conflicting"],
  ["http", "lua_shared_dict '' 1m;", "invalid lua shared dict name"],
  ["server", "listen 8081 rcvbuf=x;", "rcvbuf|size"],
  ["server", "listen 8081 backlog=0;", "backlog|more than 0"],
  ["server", "listen 8081 reuseport=on;", "reuseport=on"],
  ["server", "listen 8081 so_keepalive=::;", "::"],
  ["server", "listen [:::]:8081;", "invalid"],
  ["http", "server { listen 8081 backlog=5; } server { listen 8081 bind; }", "duplicate listen options"],
  ["server", "server_name ~;", "empty regex"],
  ["server", "ssl_certificate a.pem;", 'no "ssl_certificate_key"'],
  ["location", "if ($1) {}", 'unknown "1" variable'],
  ["location", "if ($uri$args = a) {}", "unknown"],
  ["location", "charset $uri$args;", "unknown"],
  ["location", "rewrite a b LAST;", "LAST"],
  ["location", "try_files a =1000;", "1000"],
  ["location", "index '';", "invalid"],
  ["location", "allow fe80::1%eth0;", "invalid parameter"],
  ["location", "client_body_temp_path u 0;", "invalid value"],
  ["location", "access_log a.log combined buffer=x;", '"x"'],
  ["location", "access_log a.log combined flush=5s;", "no buffer"],
  ["location", "access_log off combined;", "invalid parameter"],
  ["location", "echo_status ok;", "number"],
])("%s refuses %s", (place, text, reason) => expect(problemsOf(place, text)).toMatch(new RegExp(reason)));

const PADDED = /<\/html>\r\n(<!-- a padding to disable MSIE and Chrome friendly error page -->\r\n){6}$/;
const UNPADDED = /<\/html>\r\n$/;

/** A request that leaves the connection open, and one that closes it. */
const twice = (line: string, agent: string) =>
  `${line} HTTP/1.1\r\nHost: a\r\nUser-Agent: ${agent}\r\n\r\nGET / HTTP/1.0\r\n\r\n`;

play({
  "msie_padding lengthens an error page for the browsers that would hide it": {
    server: "location /off { msie_padding off; } location /moved { return 301 /; }",
    requests: {
      "GET /\nUser-Agent: Chrome/120 Safari/537": { status: 404, body: PADDED },
      "GET /\nUser-Agent: (MSIE 9.0; Windows)": { status: 404, body: PADDED },
      "GET /\nUser-Agent: (MSIE 9.0; Windows) Opera": { status: 404, body: UNPADDED },
      "GET /\nUser-Agent: Gecko/2010 Chrome/1": { status: 404, body: UNPADDED },
      "GET /off\nUser-Agent: Chrome/120": { status: 404, body: UNPADDED },
      "GET /moved\nUser-Agent: Chrome/120": { status: 301, body: UNPADDED },
    },
  },
  "keepalive_disable closes the connections of some browsers": {
    server: "location / { return 200; } location /s { keepalive_disable safari; return 200; }",
    requests: {
      [twice("POST /", "(MSIE 6.0; Windows)")]: { headers: { connection: "close" } },
      [twice("POST /", "(MSIE 6.0; SV1)")]: { headers: { connection: "keep-alive" } },
      [twice("GET /", "(MSIE 6.0; Windows)")]: { headers: { connection: "keep-alive" } },
      [twice("GET /", "Mac OS X Safari/1")]: { headers: { connection: "keep-alive" } },
      [twice("GET /s", "Mac OS X Safari/1")]: { headers: { connection: "close" } },
      [twice("POST /s", "(MSIE 6.0; Windows)")]: { headers: { connection: "keep-alive" } },
    },
  },
  "client_header_buffer_size makes room for a long line": {
    server: "client_header_buffer_size 64k; return 200;",
    requests: { [`GET /\nCookie: ${"a".repeat(50_000)}`]: 200, [`GET /${"a".repeat(20_000)}`]: 200 },
  },
});
