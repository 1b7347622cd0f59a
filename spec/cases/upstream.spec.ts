// How an upstream chooses its servers, and which configurations of proxying start.

import { join } from "node:path";
import { expect, test } from "vitest";
import { inspectSite } from "../../server/site/index.js";
import { folderWith } from "../support/folder.js";
import { testWithNginx } from "../support/nginx.js";
import { play } from "./play.js";

const server = `add_header Tried $upstream_addr always;
  location /ok { echo -n $connection_requests; } location /busy { return 503; }
  location ~ ^/to/(\\w+)(.*) { proxy_pass http://$1$2; proxy_next_upstream error http_503;
    proxy_http_version 1.1; proxy_set_header Connection ""; }`;
const LIVE = "127.0.0.1:PORT";

/** Sends the request once for each entry, which has a letter for each server that is tried. L is the live one. */
function turns(path: string, entries: string[]) {
  const name = (letter: string) => (letter === "L" ? LIVE : letter === "-" ? "u" : `unix:${letter}`);
  const expected = (tried: string) => ({
    status: tried.endsWith("L") ? 200 : 502,
    headers: { tried: [...tried].map(name).join(", ") },
  });
  return Object.fromEntries(entries.map((tried, index) => [`GET ${path}?${index}`, expected(tried)]));
}

play({
  "each failure lowers a server's weight, until it rests": {
    http: `upstream u { server unix:A weight=6 max_fails=3; server ${LIVE} weight=2; }`,
    server,
    requests: turns("/to/u/ok", ["AL", "L", "AL", "AL", "L", "L", "L", "L"]),
  },
  "the same in a zone": {
    http: `upstream u { zone u 32k; server unix:A weight=6 max_fails=3; server ${LIVE} weight=2; }`,
    server,
    requests: turns("/to/u/ok", ["AL", "L", "AL", "AL", "L", "L", "L", "L"]),
  },
  "a request that has tries left but no server ends with the upstream's name": {
    http: "upstream u { server unix:A; server unix:B max_fails=2; server unix:C down; server unix:D backup; }",
    server,
    requests: turns("/to/u/ok", ["ABD", "B-", "-"]),
  },
  "a status counts as a failure only if another server is tried for it": {
    http: `upstream u { server ${LIVE}; server ${LIVE}; }`,
    server,
    requests: {
      "GET /to/u/busy": { status: 503, headers: { tried: `${LIVE}, ${LIVE}` } },
      "GET /to/u/ok": { headers: { tried: LIVE } },
    },
  },
  "keepalive_requests closes a connection": {
    http: `upstream u { server ${LIVE}; keepalive 1; keepalive_requests 2; }`,
    server,
    requests: { "GET /to/u/ok?a": "1", "GET /to/u/ok?b": "2", "GET /to/u/ok?c": "1" },
  },
  "a variable finds a host that is written out elsewhere, with no resolver": {
    server: `location /ok { echo -n ok; } location /written { proxy_pass http://localhost:PORT; }
      location /variable { proxy_pass http://$host:PORT/ok; }`,
    requests: { "GET /variable": "ok" },
  },
});

function problemsOf(upstream: string, location: string): string {
  const folders = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"].map((name) => `${name}_temp_path t;`).join(" ");
  const prefix = folderWith({
    "nginx.conf": `events {} http { access_log off; ${folders} upstream u { ${upstream} }
      server { listen unix:socket; location / { ${location} } } }`,
  });
  if (process.env.SPEC_SERVER === "nginx") return testWithNginx(prefix);
  return inspectSite({ config: join(prefix, "nginx.conf") }).problems.join("\n");
}

test.each([
  ["server unix:a; server unix:b backup; ip_hash; zone z 32k;", "proxy_pass http://u; proxy_redirect default;"],
  ["server unix:a fail_timeout=0 max_fails=0;", "proxy_ignore_headers set-cookie VARY X-Accel-Expires;"],
])("these start: %s %s", (upstream, location) => expect(problemsOf(upstream, location)).toBe(""));

test.each([
  ["server unix:a weight=0;", /weight=0|value "0"/],
  ["server unix:a down=1;", 'invalid parameter "down=1"'],
  ["server unix:a fail_timeout=500ms;", "500ms"],
  ["server unix:a backup;", 'no servers in upstream "u"'],
  ["ip_hash; server unix:a; server unix:b backup;", 'does not support parameter "backup"'],
  ["random; server unix:a; server unix:b backup;", 'does not support parameter "backup"'],
  ["random three; server unix:a;", 'invalid parameter "three"'],
  ["server unix:a; keepalive 0;", 'invalid value "0"'],
  ["server unix:a; zone z 1k;", 'zone "z" is too small'],
  ["server unix:a; zone z banana;", "banana"],
])("an upstream refuses %s", (upstream, reason) => {
  expect(problemsOf(upstream, "")).toMatch(reason);
});

test.each([
  ["proxy_ignore_headers Nonsense;", 'invalid value "Nonsense"'],
  ["proxy_pass http://u:8080;", 'upstream "u" may not have port 8080'],
  ["proxy_redirect default; proxy_pass http://u;", "should be placed after"],
  ["proxy_pass http://$host; proxy_redirect default;", "cannot be used with"],
  ["proxy_redirect a b; proxy_redirect off;", "is duplicate"],
  ["proxy_redirect banana;", 'invalid parameter "banana"'],
  ["proxy_cookie_path off; proxy_cookie_path a b;", "is duplicate"],
  ["proxy_cookie_domain a b; proxy_cookie_domain off;", "is duplicate"],
  ["proxy_max_temp_file_size banana;", "invalid value"],
  ["proxy_cookie_flags secure;", 'invalid parameter "secure"'],
  ["proxy_bind name;", 'invalid address "name"'],
  ["proxy_store_access user:x;", 'invalid value "user:x"'],
  ["zone z 1m;", "not allowed here"],
])("a location refuses %s", (location, reason) => expect(problemsOf("server unix:a;", location)).toContain(reason));
