import { play } from "./play.js";

const NOTE = `content_by_lua_block {
  ngx.sleep(0.05)
  ngx.req.read_body()
  local body = ngx.req.get_body_data() or ""
  ngx.log(ngx.WARN, "copy ", ngx.req.get_method(), " ", ngx.var.uri, "?", ngx.var.args, " ", #body, ";")
  ngx.say("dropped") }`;

play({
  "each mirror gets the method, the query and the body, even once the client has its answer": {
    server: `mirror /one; mirror /two; location / { echo ok; } location /off { mirror off; echo ok; }
      location ~ ^/(one|two) { internal; proxy_pass http://127.0.0.1:PORT/note$uri?$args; }
      location /note { mirror off; client_body_buffer_size 1m; ${NOTE} }`,
    requests: {
      "GET /off?skipped": "ok\n",
      "PUT /?a=1\n\nbody": {
        body: "ok\n",
        files: { "error.log": /^(?![^]*skipped \d)(?=[^]*copy PUT \/note\/one\?a=1 4;)[^]*copy PUT \/note\/two/ },
      },
      [`POST /?big\n\n${"x".repeat(50_000)}`]: { files: { "error.log": /copy POST \/note\/two\?big 50000;/ } },
    },
  },
  "a mirror that fails does not harm the request, which is logged after it": {
    server: `log_subrequest on; log_by_lua_block { ngx.log(ngx.WARN, "ended ", ngx.var.uri, ":", ngx.status) }
      location / { mirror /fails; mirror_request_body off; echo ok; }
      location /fails { content_by_lua_block { ngx.sleep(0.05) ngx.exit(500) } }`,
    requests: { "GET /": { body: "ok\n", files: { "error.log": /ended \/fails:500[^]*ended \/:200/ } } },
  },
});
