// balancer_by_lua, as far as every build of ngx_lua agrees.

import { play } from "./play.js";

const LIVE = "127.0.0.1:PORT";
const server = `add_header Tried $upstream_addr always; set $tag first;
  location /ok { echo -n "$http_tag $connection_requests"; } location /busy { return 503; }
  location /missing { return 404; } location /slow { echo_sleep 30; }
  location /to/ { proxy_pass http://u/; proxy_next_upstream error timeout http_503 http_404;
    proxy_next_upstream_tries 3; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_set_header Tag $tag;
    header_filter_by_lua_block { ngx.header.seen = table.concat(ngx.ctx.seen or {}, ";") } }`;

const upstream = (code: string, rest = "") => `upstream u { server unix:placeholder;
  balancer_by_lua_block {
    local balancer = require "ngx.balancer"
    ngx.ctx.seen = ngx.ctx.seen or {}
    local function see(...)
      local values = { ... }
      for index = 1, select("#", ...) do values[index] = tostring(values[index]) end
      table.insert(ngx.ctx.seen, table.concat(values, " "))
    end
    ${code}
  } ${rest} }`;

play({
  "Lua chooses the server, with the request at hand": {
    http: upstream(
      `see(ngx.get_phase(), ngx.var.arg_a, ngx.req.get_method(), balancer.set_current_peer("127.0.0.1", "PORT"))`,
    ),
    server,
    requests: { "GET /to/ok?a=b": { body: "first 1", headers: { tried: LIVE, seen: "balancer b GET true" } } },
  },
  "with no choice made, the upstream's own servers are used": {
    http: `upstream u { server ${LIVE}; balancer_by_lua_file choose.lua; }`,
    files: { "choose.lua": "ngx.ctx.seen = { 'ran' }" },
    server,
    requests: { "GET /to/ok": { headers: { tried: LIVE, seen: "ran" } } },
  },
  "a try follows only if Lua has asked for more, and learns how the last one failed": {
    http: upstream(`see(balancer.get_last_failure())
      if ngx.var.arg_more and #ngx.ctx.seen == 1 then balancer.set_more_tries(2) end
      balancer.set_current_peer(#ngx.ctx.seen == 1 and "unix:dead" or "${LIVE}")`),
    server,
    requests: {
      "GET /to/ok": { status: 502, headers: { tried: "unix:dead", seen: "nil" } },
      "GET /to/ok?more=1": { headers: { tried: `unix:dead, ${LIVE}`, seen: "nil;failed 502" } },
      "GET /to/busy?more=1": { status: 503, headers: { seen: "nil;failed 502;failed 503" } },
      "GET /to/missing?more=1": { status: 404, headers: { seen: "nil;failed 502;next 404" } },
    },
  },
  "proxy_next_upstream_tries bounds the tries that Lua asks for": {
    http: upstream(`see(balancer.set_more_tries(1)) balancer.set_current_peer("unix:dead")`),
    server,
    requests: { "GET /to/ok": { status: 502, headers: { seen: "true;true;true reduced tries due to limit" } } },
  },
  "set_timeouts holds for the request's later tries too": {
    http: upstream(`see(balancer.get_last_failure()) balancer.set_current_peer("${LIVE}")
      if #ngx.ctx.seen == 1 then balancer.set_more_tries(1) balancer.set_timeouts(nil, nil, 0.02) end`),
    server: server.replace("echo_sleep 30;", "lua_check_client_abort on; content_by_lua 'ngx.sleep(30)';"),
    requests: { "GET /to/slow": { status: 504, headers: { seen: "nil;failed 504" } } },
  },
  "a changed variable reaches the upstream only after recreate_request": {
    http: upstream(`balancer.set_current_peer("${LIVE}") ngx.var.tag = "second"
      if ngx.var.arg_anew then balancer.recreate_request() end`),
    server,
    requests: { "GET /to/ok": "first 1", "GET /to/ok?anew=1": "second 1" },
  },
  "keepalive keeps the connections to Lua's servers": {
    http: upstream(`balancer.set_current_peer("${LIVE}")`, "keepalive 2;"),
    server,
    requests: { "GET /to/ok?a": "first 1", "GET /to/ok?b": "first 2" },
  },
  "a wrong address or timeout is refused with its reason": {
    http: upstream(`for _, address in ipairs { "example.test", "127.0.0.1:x", "::1", "[x]", "" } do
        see(select(2, balancer.set_current_peer(address, 80)))
      end
      see((select(2, pcall(balancer.set_timeouts, 1, 0)):match("bad.*")))
      balancer.set_current_peer("${LIVE}")`),
    server,
    requests: {
      "GET /to/ok": {
        headers: { seen: "no host allowed;invalid port;invalid port;invalid IPv6 address;no host;bad send timeout" },
      },
    },
  },
  "an error, a wait or an exit ends the request": {
    http: upstream(`balancer.set_current_peer("${LIVE}")
      if ngx.var.arg_exit then return ngx.exit(tonumber(ngx.var.arg_exit)) end
      ngx.sleep(1)`),
    server,
    requests: {
      "GET /to/ok": {
        status: 500,
        files: { "error.log": /failed to run balancer_by_lua\*: .*API disabled in the context of balancer_by_lua\*/ },
      },
      "GET /to/ok?exit=0": 200,
      "GET /to/ok?exit=-1": 500,
      "GET /to/ok?exit=200": 500,
      "GET /to/ok?exit=-3": { status: 502, files: { "error.log": /no live upstreams/ } },
    },
  },
  "outside its phase, the API gives a reason": {
    server: `location /ok { echo -n ok; }
      location /a { content_by_lua 'ngx.print(select(2, require("ngx.balancer").set_more_tries(1)))'; }
      location /b { proxy_pass http://${LIVE}/ok;
        header_filter_by_lua 'ngx.header.why = select(3, require("ngx.balancer").get_last_failure())'; }`,
    requests: { "GET /a": "no upstream found", "GET /b": { headers: { why: "API disabled in the current context" } } },
  },
});
