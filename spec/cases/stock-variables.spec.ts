import { play } from "./play.js";

/** A location that prints what Lua reads for each name. */
const reading = (path: string, names: string, before = "") => `location ${path} { ${before} content_by_lua_block {
  local values = {}
  for name in ("${names}"):gmatch("%S+") do values[#values + 1] = tostring(ngx.var[name]) end
  ngx.print(table.concat(values, "|"))
} }`;

const LONG_TIME = String.raw`\w+day, \d\d-\w{3}-\d{4} \d\d:\d\d:\d\d`;

play({
  "the variables of features that are not in use": {
    server: `${reading("/none", "uid_got uid_set secure_link slice_range limit_conn_status proxy_protocol_port echo_it")}
      ${reading("/plain", "ssl_client_verify ssl_ciphers ssl_session_id sent_trailer_a upstream_trailer_a unheard_of")}
      ${reading("/some", "msie modern_browser ancient_browser invalid_referer uid_reset http2")}
      location /text { return 200 "$uid_got|$secure_link_expires|$fastcgi_script_name|$fastcgi_path_info"; }`,
    requests: {
      "GET /none": "nil|nil|nil|nil|nil|nil|nil",
      "GET /plain": "nil|nil|nil|nil|nil|nil",
      "GET /some": "||1|||",
      "GET /some\nUser-Agent: (MSIE 9.0; Windows)": "1||1|||",
      "GET /text/a": "||/text/a|",
    },
  },
  "some variables are for directives alone": {
    server: `${reading("/lua", "fastcgi_script_name fastcgi_path_info proxy_internal_chunked")}
      ${reading("/copy", "copy", "set $copy $fastcgi_script_name;")}`,
    requests: { "GET /lua": "nil|nil|nil", "GET /copy": "/copy" },
  },
  "the variables of TLS and of the proxy can be assigned, and a named response header cannot": {
    server: `location /set { set $ssl_protocol a; set $ssl_ciphers b; set $proxy_host c; return 200 $ssl_protocol$ssl_ciphers$proxy_host; }
      location /lua { set $ssl_cipher ''; content_by_lua_block {
        ngx.var.ssl_cipher = "d"
        ngx.print(ngx.var.ssl_cipher, select(2, pcall(function() ngx.var.sent_http_link = "e" end)):match(" not .*"))
      } }`,
    requests: { "GET /set": "abc", "GET /lua": "d not changeable" },
  },
  "the counts of connections, and a connection's age": {
    server: `${reading("/counts", "connections_writing connections_reading")} ${reading("/open", "connections_active")}
      location /age { content_by_lua_block { ngx.sleep(0.03) ngx.print(tonumber(ngx.var.connection_time) >= 0.02) } }`,
    requests: { "GET /counts": "1|0", "GET /open": { body: /^[1-3]$/ }, "GET /age": "true" },
  },
  "the dates, and the version": {
    server: `location /date { return 200 "$date_gmt|$date_local"; }
      location /version { content_by_lua_block {
        local major, minor, patch = ngx.var.nginx_version:match("(%d+)%.(%d+)%.(%d+)")
        ngx.print(major * 1e6 + minor * 1e3 + patch == ngx.config.nginx_version)
      } }`,
    requests: { "GET /date": { body: RegExp(`^${LONG_TIME} GMT\\|${LONG_TIME} \\S+$`) }, "GET /version": "true" },
  },
  "the named response headers": {
    server: `keepalive_timeout 60 30;
      location / { add_header A "$sent_http_keep_alive|$sent_http_connection|$sent_http_content_length"; return 200 abc; }`,
    requests: {
      "GET /": { headers: { a: "|close|3" } },
      "GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HTTP/1.0\r\n\r\n": { headers: { a: "timeout=30|keep-alive|3" } },
    },
  },
  "the variables of echo": {
    server: `location /count { echo $echo_incr; echo $echo_incr; }
      location /uri { echo $echo_request_uri $echo_cacheable_request_uri; }
      location /time { echo_sleep 0.02; echo -n $echo_timer_elapsed; }
      location /status { add_header A $echo_response_status; return 201 $echo_incr; }`,
    requests: {
      "GET /count": "1\n2\n",
      "GET /uri?a=1": "/uri /uri\n",
      "GET /time": { body: /^(?!0\.00)\d+\.\d{3}$/ },
      "GET /status": { status: 201, body: "", headers: { a: "201" } },
    },
  },
});
