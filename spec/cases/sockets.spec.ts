import { play } from "./play.js";

const FETCH = `content_by_lua_block {
  local sock = ngx.socket.tcp()
  assert(sock:connect("127.0.0.1", PORT))
  sock:send("GET /large HTTP/1.0\\r\\n\\r\\n")
  local largest = 0
  for piece in function() return (sock:receiveany(1e6)) end do largest = math.max(largest, #piece) end
  ngx.print(largest)
}`;

play({
  "receiveany gives no more than lua_socket_buffer_size at a time": {
    server: `location /large { content_by_lua_block { ngx.print(("x"):rep(50000)) } }
      location /default { ${FETCH} }
      location /small { lua_socket_buffer_size 100; ${FETCH} }`,
    requests: { "GET /default": "4096", "GET /small": "100" },
  },
});
