import { play } from "./play.js";

const HTML = "default_type text/html;";
const as = (agent: string) => `GET /\nUser-Agent: ${agent}`;
const COOKIE = "fwAAAQAAAAEAAAACAwMDAg";
const ID = "0100007F010000000200000002030303";

play({
  "subrequests go before and after a body, each through its own filters": {
    server: `${HTML} add_before_body /slow; add_after_body /part;
      location /page { sub_filter a A; sub_filter_once off; echo a; echo_location /part; echo a; }
      location /text { default_type text/plain; echo text; } location /error { return 404 no; }
      location /slow { echo_sleep 0.02; echo a-slow; } location /part { echo a-part; }`,
    files: { "html/a.html": "file" },
    requests: {
      "GET /page": "a-slow\nA\na-part\nA\na-part\n",
      "GET /a.html\nRange: bytes=0-1": {
        body: "a-slow\nfilea-part\n",
        headers: { "content-length": null, etag: /^W\// },
      },
      "HEAD /a.html": "",
      "GET /text": "text\n",
      "GET /error": { status: 404, body: "no" },
    },
  },
  "slices add up to the whole, or to the range that was asked for": {
    server: `location /sliced/ { slice 4; proxy_set_header Range $slice_range; proxy_pass http://127.0.0.1:PORT/; }
      location / { log_by_lua_block { ngx.log(ngx.WARN, "asked ", ngx.var.args, " ", ngx.var.http_range, ";") } }`,
    files: { "html/a": "0123456789" },
    requests: {
      "GET /sliced/a?all": {
        body: "0123456789",
        headers: { "content-length": "10", "accept-ranges": "bytes", "content-range": null },
        files: { "error.log": /all bytes=0-3;[^]*all bytes=4-7;[^]*all bytes=8-11;/ },
      },
      "GET /sliced/a?part\nRange: bytes=5-8": {
        status: 206,
        body: "5678",
        headers: { "content-range": "bytes 5-8/10" },
        files: { "error.log": /^(?![^]*part bytes=0)[^]*part bytes=8-11;/ },
      },
      "GET /sliced/a?end\nRange: bytes=-1": {
        status: 206,
        body: "9",
        files: { "error.log": /^(?![^]*end bytes=4)[^]*end bytes=8/ },
      },
      "GET /sliced/a\nRange: bytes=0-0,9-9": "0123456789",
      "GET /sliced/missing": 404,
    },
  },
  "a slice of another version cuts the response short": {
    server: `location / { slice 1; postpone_output 0; proxy_set_header Range $slice_range; proxy_pass http://127.0.0.1:PORT/changing; }
      location /changing { content_by_lua_block {
        local at = ngx.var.http_range:match("%d")
        ngx.status, ngx.header.etag, ngx.header.content_range = 206, '"' .. at .. '"', ("bytes %s-%s/2"):format(at, at)
        ngx.print(at) } }`,
    requests: { "GET /": { body: "0", complete: false, files: { "error.log": /etag mismatch in slice response/ } } },
  },
  "userid sets a cookie unless a good one came": {
    server: `userid on; add_header Ids $uid_got,$uid_set; location / { set $uid_reset $arg_reset; return 204; }
      location /full { userid_name id; userid_domain a.test; userid_path /p; userid_expires max; userid_p3p policy;
        userid_flags samesite=lax secure; userid_service 1; return 204; }
      location /marked { userid_mark m; return 204; } location /log { userid log; return 204; }
      location /old { userid v1; return 204; }`,
    requests: {
      "GET /": {
        status: 204,
        headers: { "set-cookie": /^uid=fwAAA[\w+/]{17}==; path=\/$/, ids: /^,uid=0100007F\w{16}02030303$/ },
      },
      [`GET /\nCookie: uid=${COOKIE}==`]: { status: 204, headers: { "set-cookie": null, ids: `uid=${ID},` } },
      [`GET /?reset=1\nCookie: uid=${COOKIE}==`]: { status: 204, headers: { ids: /,uid=\w{24}02040303$/ } },
      "GET /\nCookie: uid=short": {
        status: 204,
        headers: { ids: /^,uid/ },
        files: { "error.log": /too short userid cookie/ },
      },
      [`GET /marked\nCookie: uid=${COOKIE}==`]: { status: 204, headers: { "set-cookie": `uid=${COOKIE}m=; path=/` } },
      [`GET /marked\nCookie: uid=${COOKIE}m=`]: { status: 204, headers: { "set-cookie": null } },
      "GET /log": { status: 204, headers: { "set-cookie": null } },
      "GET /old": { status: 204, headers: { ids: /^,uid=0{8}\w{22}01$/ } },
      "GET /full": {
        status: 204,
        headers: {
          "set-cookie":
            /^id=AAAAA.{17}==; expires=Thu, 31-Dec-37 23:55:55 GMT; domain=a.test; path=\/p; secure; samesite=lax$/,
          p3p: "policy",
        },
      },
    },
  },
  "a browser is modern from its listed version on": {
    server: `modern_browser msie 7.5; modern_browser gecko 1.9.2; modern_browser unlisted; ancient_browser Lynx netscape4;
      modern_browser_value new; return 200 $modern_browser,$ancient_browser;`,
    requests: {
      [as("Mozilla/4.0 (compatible; MSIE 7.0; Windows)")]: ",1",
      [as("Mozilla/4.0 (compatible; MSIE 10.0; Windows)")]: "new,",
      [as("Mozilla/4.0 (compatible; MSIE 10.0; Windows) Opera 9.0")]: ",1",
      [as("Mozilla/5.0 (X11; rv:1.9.1.9) Gecko/2009")]: ",1",
      [as("Mozilla/5.0 (X11; rv:1.9.2) Gecko/2010")]: "new,",
      [as("Mozilla/4.72 [en]")]: ",1",
      [as("Lynx/2.8")]: ",1",
      "GET /": "new,",
    },
  },
  "msie_refresh turns a redirect into a page": {
    server: `msie_refresh on; location / { return 302 '/a"b'; } location /error { error_page 404 http://a.test/; }`,
    requests: {
      [as("MSIE 6.0 ")]: { body: /content="0; URL=\/a%22b"/, headers: { location: null } },
      "GET /error\nUser-Agent: MSIE 6.0; a": { body: /URL=http:\/\/a.test\/"/ },
      "GET /": 302,
    },
  },
  "random_index picks a visible file, or leaves the folder to index": {
    server: "location / { random_index on; }",
    files: { "html/.hidden": "", "html/only": "only", "html/folder/.hidden": "" },
    requests: { "GET /": "only", "GET /folder/": 403, "GET /missing/": 404 },
  },
  "a body is recoded by a charset_map, in either direction": {
    http: "charset_map latin utf-8 { E9 C3A9; 80 E282AC; } charset_map one two { 41 42; }",
    server: `location /up { charset utf-8; source_charset latin; return 200 "a\xe9\x80\xff"; }
      location /down { charset latin; source_charset utf-8; content_by_lua_block {
        for byte in ("a\\195\\169\\226\\130\\172\\208\\175"):gmatch(".") do ngx.print(byte) end } }
      location /narrow { charset two; source_charset one; }
      location /kept { charset latin; proxy_pass http://127.0.0.1:PORT/up; }
      location /over { charset latin; override_charset on; proxy_pass http://127.0.0.1:PORT/up; }`,
    files: { "html/narrow": "CA\xe9" },
    requests: {
      "GET /up": {
        body: "a\xc3\xa9\xe2\x82\xac?",
        headers: { "content-type": "text/plain; charset=utf-8", "content-length": null },
      },
      "GET /down": "a\xe9\x80&#1071;",
      "GET /narrow\nRange: bytes=1-": { status: 206, body: "B?", headers: { "content-length": "2" } },
      "GET /kept": { body: "a\xc3\xa9\xe2\x82\xac?", headers: { "content-type": "text/plain; charset=utf-8" } },
      "GET /over": { body: "a\xe9\x80?", headers: { "content-type": "text/plain; charset=latin" } },
    },
  },
  "rewrite_log tells of each pattern and change": {
    server: "rewrite_log on; rewrite ^/no /x; rewrite ^/a /b?c; rewrite ^/b /d redirect;",
    requests: {
      "GET /a": {
        status: 302,
        files: {
          "error.log":
            /"\^\/no" does not match "\/a"[^]*"\^\/a" matches "\/a"[^]*rewritten data: "\/b", args: "c"[^]*rewritten redirect: "\/d\?c"/,
        },
      },
    },
  },
  "the real address is written in its usual way, and only X-Forwarded-For counts more than once": {
    server: `set_real_ip_from localhost; location / { return 200 $remote_addr:$remote_port; }`,
    requests: {
      "GET /\nX-Real-IP: [2001:DB8:0::1]:81": "2001:db8::1:81",
      "GET /\nX-Real-IP: 192.0.2.1\nX-Real-IP: 192.0.2.2": "192.0.2.1:",
      "GET /\nX-Real-IP: 192.0.2.1:65536": { body: /^127/ },
    },
  },
  "disable_symlinks refuses a path through a link": {
    server: `location /link { content_by_lua_block { os.execute("ln -s real " .. ngx.config.prefix() .. "html/alias") } }
      location /on/ { alias html/; disable_symlinks on from=$document_root; }
      location /try { disable_symlinks on from=$document_root; try_files /alias/a =410; }
      location /owner/ { alias html/; disable_symlinks if_not_owner from=$document_root; }
      location /from/ { alias html/alias/; disable_symlinks on from=$document_root; }`,
    files: { "html/real/a": "a", "html/real/index.html": "" },
    requests: {
      "GET /link": 200,
      "GET /on/real/a": "a",
      "GET /on/alias/a": 404,
      "GET /on/alias": 403,
      "GET /try": 410,
      "GET /owner/alias/a": "a",
      "GET /from/a": "a",
    },
  },
});
