import { play } from "./play.js";

const lua = (path: string, source: string) => `location ${path} { content_by_lua_block { ${source} } }`;
const bare = (length: string | RegExp | null) => ({
  body: "",
  headers: { "content-length": length, "transfer-encoding": null },
});

play({
  "the answer to HEAD has the length if that is known, and is never chunked": {
    server: `root .; ${lua("/say", "ngx.say('a')")} ${lua("/length", "ngx.header.content_length = 2 ngx.say('a')")}
      ${lua("/error", "error('x')")} location /return { return 200 abc; }
      location /proxy/ { proxy_pass http://127.0.0.1:PORT/; }`,
    files: { "file.txt": "abcd" },
    requests: {
      "HEAD /say": bare(null),
      "HEAD /say HTTP/1.0": bare(null),
      "HEAD /length": bare("2"),
      "HEAD /return": bare("3"),
      "HEAD /file.txt": bare("4"),
      "HEAD /proxy/say": bare(null),
      "HEAD /proxy/length": bare("2"),
      "HEAD /error": { ...bare(/^\d+$/), status: 500 },
      "HEAD /a b": { ...bare(/^\d+$/), status: 400 },
      [`HEAD /\nA: ${"a".repeat(40_000)}`]: { ...bare(/^\d+$/), status: 400 },
    },
  },
  "the counts of bytes include the chunk framing": {
    server: `log_by_lua_block { print("<", ngx.var.request_length, " ", ngx.var.body_bytes_sent, ">") }
      ${lua("/", "ngx.req.read_body() ngx.print('a') ngx.print(('b'):rep(16))")}`,
    requests: {
      "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nab\r\n0\r\n\r\n": {
        files: { "error.log": /<89 33>/ },
      },
    },
  },
  "a head is shown as it was spaced": {
    server: lua("/", "ngx.print(ngx.req.raw_header(), ngx.var.request, ' ', ngx.var.request_length)"),
    requests: {
      "GET  / HTTP/1.0\r\nA:1\r\nB:    2\r\n\r\n": "GET  / HTTP/1.0\r\nA:1\r\nB:    2\r\n\r\nGET  / HTTP/1.0 33",
    },
  },
});
