// What proxy_cache stores, and when it answers in the upstream's place.

import { MODIFIED, play } from "./play.js";

const http = "proxy_cache_path cache keys_zone=c:1m levels=1:2; lua_shared_dict d 1m;";

/** The upstream counts its answers, and sends the request's `Give-*` headers back without that prefix. */
const site = (directives = "proxy_cache_valid 1m;") => `add_header Cache $upstream_cache_status always;
  location / { proxy_pass http://127.0.0.1:PORT/back/; proxy_cache c; ${directives} }
  location /back/files/ { alias ./; }
  location /back/ { content_by_lua_block {
    ngx.status = tonumber(ngx.var.http_status) or 200
    for name, value in ngx.req.raw_header():gmatch("Give%-(.-): (%C*)") do ngx.header[name] = value end
    ngx.header.asked = table.concat({ ngx.req.get_method(), ngx.var.http_if_none_match or "-", ngx.var.http_range or "-" }, " ")
    if ngx.var.http_drop then return ngx.exit(444) end
    ngx.print((ngx.shared.d:incr("n", 1, 0)))
  } }`;

const cached = (cache: string | null, body: string, more = {}) => ({ body, headers: { cache }, ...more });

/** An answer that has expired as it is stored. */
const EXPIRED = "Give-X-Accel-Expires: @1";

/** Each request differs from the others by a header that means nothing. */
const inTurn = (...steps: [string, object | string | number][]) =>
  Object.fromEntries(steps.map(([request, expected], index) => [request.replace(/$/m, `\nStep: ${index}`), expected]));

play({
  "an answer is kept under its URL, in a file with nginx's name": {
    http,
    server: `${site()} location /purge { content_by_lua_block {
      local name = ngx.md5("http://127.0.0.1:PORT/back/a?b")
      local path = ngx.config.prefix() .. "cache/" .. name:sub(-1) .. "/" .. name:sub(-3, -2) .. "/" .. name
      ngx.print(io.open(path):read("*a"):match("\\nKEY: (.-)\\n"), " ", os.remove(path))
    } }`,
    requests: inTurn(
      ["GET /a?b", cached("MISS", "1")],
      ["GET /a?b", cached("HIT", "1")],
      ["GET /a?c", cached("MISS", "2")],
      ["POST /a?b", cached(null, "3")],
      ["GET /purge", "http://127.0.0.1:PORT/back/a?b true"],
      ["GET /a?b", cached("MISS", "4")],
    ),
  },
  "proxy_cache_valid goes by the status, and the answer's headers go first": {
    http,
    server: site("proxy_cache_valid 404 1m;"),
    requests: inTurn(
      ["GET /a", "1"],
      ["GET /a\nStatus: 404", { status: 404, body: "2" }],
      ["GET /a", { status: 404, body: "2" }],
      ["GET /b\nGive-Cache-Control: max-age=0, s-maxage=60", "3"],
      ["GET /b", "3"],
      ["GET /c\nGive-Expires: Thu, 31 Dec 2099 23:55:55 GMT", "4"],
      ["GET /c", "4"],
      ["GET /d\nGive-X-Accel-Expires: 60\nGive-Cache-Control: private", "5"],
      ["GET /d", "5"],
    ),
  },
  ...Object.fromEntries(
    ["Set-Cookie: a=b", "Cache-Control: no-store", "Cache-Control: max-age=x", "Expires: 0", "Vary: *"]
      .concat("X-Accel-Expires: 0")
      .map((header) => [
        `${header} is not stored, unless it is ignored`,
        {
          http,
          server: `proxy_cache_valid 1m; ${site("")} location /ignoring/ { proxy_pass http://127.0.0.1:PORT/back/;
            proxy_cache c; proxy_ignore_headers ${header.split(":")[0]}; }`,
          requests: inTurn(
            [`GET /a\nGive-${header}`, "1"],
            [`GET /ignoring/a\nGive-${header}`, "2"],
            ["GET /ignoring/a", "2"],
          ),
        },
      ]),
  ),
  "Vary keeps an answer for each value, whatever a list's spaces": {
    http,
    server: site(),
    requests: inTurn(
      ["GET /\nGive-Vary: Accept-Language\nAccept-Language: de, en", "1"],
      ["GET /\nGive-Vary: Accept-Language\nAccept-Language: fr", "2"],
      ["GET /\nAccept-Language: de,en", "1"],
      ["GET /\nAccept-Language: fr", "2"],
      ["GET /", "3"],
      ["GET /\nAccept-Language: fr", "3"],
    ),
  },
  "a bypass refreshes the answer, and a header filter may forbid storing it": {
    http,
    server: site(`proxy_cache_valid 1m; proxy_cache_bypass 0 $http_bypass; set $forbid ""; proxy_no_cache $forbid;
      header_filter_by_lua 'ngx.var.forbid = ngx.var.upstream_http_forbid';`),
    requests: inTurn(
      ["GET /", "1"],
      ["GET /\nBypass: 1", cached("BYPASS", "2")],
      ["GET /\nBypass: 1\nGive-Forbid: 1", cached("BYPASS", "3")],
      ["GET /", cached("HIT", "2")],
    ),
  },
  "min_uses, a key and a method of one's own": {
    http,
    server: site(
      "proxy_cache_valid 1m; proxy_cache_min_uses 2; proxy_cache_key $request_body; proxy_cache_methods POST;",
    ),
    requests: inTurn(["POST /a\n\nx", "1"], ["POST /b\n\nx", "2"], ["POST /c\n\nx", "2"], ["POST /c\n\ny", "3"]),
  },
  "a HEAD or a conditional request fetches the whole answer": {
    http,
    server: site(),
    requests: inTurn(
      ["HEAD /a", { body: "", headers: { asked: "GET - -" } }],
      ["GET /a", cached("HIT", "1")],
      ['GET /b\nGive-ETag: "e"\nIf-None-Match: "e"', { status: 304, headers: { asked: "GET - -" } }],
      ["GET /b", cached("HIT", "2")],
      ['GET /b\nIf-None-Match: "e"', cached("HIT", "", { status: 304 })],
    ),
  },
  "ranges are cut from a small or a large answer, as it is fetched and afterwards": {
    http,
    server: site("proxy_cache_valid 1m; proxy_cache_max_range_offset 150k;"),
    files: { small: "0123456789", large: "0123456789".repeat(20_000) },
    requests: inTurn(
      ["GET /files/small\nRange: bytes=2-4", cached("MISS", "234", { status: 206 })],
      ["GET /files/small\nRange: bytes=0-0,-1", { status: 206, body: /0-0\/10\r\n\r\n0\r\n[^]*9-9\/10\r\n\r\n9\r\n/ }],
      ["GET /files/small\nRange: bytes=10-", 416],
      ["GET /files/large\nRange: bytes=-2", cached("MISS", "89", { status: 206 })],
      ["GET /files/large\nRange: bytes=100001-100002", cached("MISS", "12", { status: 206 })],
      ["GET /files/large\nRange: bytes=-2", cached("HIT", "89", { status: 206 })],
      ["GET /files/large", { body: /^(0123456789){20000}$/, headers: { "last-modified": MODIFIED } }],
    ),
  },
  "an expired answer is fetched anew, or will do where use_stale says": {
    http,
    server: site("proxy_cache_use_stale error http_503;"),
    requests: inTurn(
      [`GET /\n${EXPIRED}`, "1"],
      [`GET /\n${EXPIRED}`, cached("EXPIRED", "2")],
      ["GET /\nStatus: 503", cached("STALE", "2")],
      ["GET /\nDrop: 1", cached("STALE", "2")],
      ["GET /\nStatus: 500", cached("EXPIRED", "4", { status: 500 })],
    ),
  },
  "stale-if-error allows the same": {
    http,
    server: site(),
    requests: inTurn(
      [`GET /a\nGive-Cache-Control: stale-if-error=4000000000\n${EXPIRED}`, "1"],
      ["GET /a\nDrop: 1", cached("STALE", "1")],
      [`GET /b\nGive-Cache-Control: stale-if-error=1\n${EXPIRED}`, "2"],
      ["GET /b\nDrop: 1", 502],
    ),
  },
  "a 304 makes an expired answer fresh": {
    http,
    server: site("proxy_cache_revalidate on; add_header Cache $upstream_cache_status$upstream_status;"),
    requests: inTurn(
      [`GET /\n${EXPIRED}\nGive-ETag: "old"`, "1"],
      [`GET /\n${EXPIRED}\nGive-ETag: "new"`, { body: "2", headers: { asked: 'GET "old" -' } }],
      ["GET /\nStatus: 304\nGive-Cache-Control: max-age=60", cached("REVALIDATED304", "2")],
      ["GET /", cached("HIT", "2")],
    ),
  },
  "a background update follows the stale answer": {
    http,
    server: `${site("proxy_cache_valid 1m; proxy_cache_use_stale updating; proxy_cache_background_update on;")}
      location /settled { content_by_lua 'while ngx.location.capture("/").body == "1" do ngx.sleep(0.01) end'; }`,
    requests: inTurn(
      [`GET /\n${EXPIRED}`, "1"],
      ["GET /", cached("STALE", "1")],
      ["GET /settled", 200],
      ["GET /", cached("HIT", "2")],
    ),
  },
  "a failure and an intercepted status are remembered": {
    http,
    server: `${site("proxy_cache_valid 404 502 1m; proxy_intercept_errors on; error_page 404 /page;")}
      location /page { echo -n page; }`,
    requests: inTurn(
      ["GET /a\nDrop: 1", 502],
      ["GET /a", { status: 502, headers: { cache: "HIT" } }],
      ["GET /b\nStatus: 404", { status: 404, body: "page" }],
      ["GET /b", cached("HIT", "page", { status: 404 })],
    ),
  },
  "a variable chooses the cache, a capture uses it too, and an unbuffered answer is not stored": {
    http,
    server: `${site().replace("proxy_cache c", "proxy_cache $http_zone")}
      location /capture { content_by_lua 'ngx.print(ngx.location.capture("/a").body)'; }`,
    requests: inTurn(
      ["GET /capture\nZone: c", "1"],
      ["GET /a\nZone: c", cached("HIT", "1")],
      ["GET /a\nZone: off", cached(null, "2")],
      ["GET /a\nZone: other", { status: 500, files: { "error.log": /cache "other" not found/ } }],
      ["GET /b\nZone: c\nGive-X-Accel-Buffering: no", "3"],
      ["GET /b\nZone: c", "4"],
    ),
  },
  "an answer that breaks off is not stored": {
    http,
    server: site(),
    requests: inTurn(["GET /\nGive-Content-Length: 5", { body: "1", complete: false }], ["GET /", cached("MISS", "2")]),
  },
});
