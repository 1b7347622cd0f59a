import { play } from "./play.js";

const content = (code: string) => `location / { content_by_lua_block { ${code} } }`;
const WHY_NOT = `ngx.print((select(2, ngx.req.socket())))`;

play({
  "ngx.req.socket reads the body with every pattern, and then is closed": {
    server: content(`
      local sock = ngx.req.socket()
      ngx.print(sock:receive(), "|", sock:receive(2), "|", sock:receiveuntil("--")(), "|", sock:receiveany(1), "|")
      ngx.print(select(2, sock:receive(100)))
      ngx.print("|", sock.send)`),
    requests: { "POST /\n\none\n\xff\x00two--3rest": "one|\xff\x00|two|3|closedrest|nil" },
  },
  "ngx.req.socket streams a body that is larger than every buffer": {
    server: content(`
      local sock, size = ngx.req.socket(), 0
      for piece in function() return (sock:receiveany(4096)) end do size = size + #piece end
      ngx.print(size)`),
    requests: { [`POST /\n\n${"x".repeat(900_000)}`]: "900000" },
  },
  "ngx.req.socket says why there is nothing to read": {
    server: `${content(WHY_NOT)}
      location /read { content_by_lua_block { ngx.req.read_body() ${WHY_NOT} } }
      location /twice { content_by_lua_block { ngx.req.socket() ${WHY_NOT} } }
      location /capture { content_by_lua_block { ngx.print(ngx.location.capture("/").status) } }`,
    requests: {
      "GET /": "no body",
      "POST /read\n\nbody": "request body already exists",
      "POST /twice\n\nbody": "request body already exists",
      "POST /capture\n\nbody": {
        body: "500",
        files: { "error.log": /attempt to read the request body in a subrequest/ },
      },
    },
  },
  "the raw socket writes the response itself, and can be taken once": {
    server: content(`
      local sock = ngx.req.socket(true)
      local body = sock:receive(4) .. "|" .. select(2, ngx.req.socket(true)) .. "|" .. select(2, ngx.say("no"))
      sock:send({ "HTTP/1.1 202 Mine\\r\\nContent-Length: ", #body, "\\r\\n\\r\\n", body })`),
    requests: {
      "POST /\n\nbody": { status: 202, reason: "Mine", body: "body|duplicate call|raw request socket acquired" },
    },
  },
});
