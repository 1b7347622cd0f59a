import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { describe, expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { folderWith } from "../../support/folder.js";
import { listen, socketRuntime, tcpPeer, TEST_TLS } from "../../support/peers.js";
import { serveSite } from "../../support/site.js";

describe("the server", () => {
  const ECHO = `
    local ws, err = require("resty.websocket.server"):new { max_payload_len = 100000 }
    if not ws then return ngx.print(err) end
    while true do
      local data, kind, detail = ws:recv_frame()
      if kind == "close" then return ws:send_close(detail, "bye " .. data) end
      if not data then return ws:send_text(detail) end
      if kind == "ping" then ws:send_pong(data) else ws:send_binary(kind .. " " .. tostring(detail) .. " " .. data) end
    end`;
  const serve = () =>
    serveSite((port) => {
      const server = `server { listen 127.0.0.1:${port}; location / { content_by_lua_block { ${ECHO} } } }`;
      return {
        config: "nginx.conf",
        configPrefix: folderWith({ "nginx.conf": `events {} http { access_log off; ${server} }` }),
      };
    });

  test("speaks with another implementation, in frames of each size", async () => {
    const client = new WebSocket(`ws://127.0.0.1:${(await serve()).port}/`, "chat");
    const heard: string[] = [];
    client.on("message", (data) => heard.push(String(data))).on("pong", (data) => heard.push(`pong ${data}`));
    await once(client, "open");
    const texts = [0, 125, 126, 65535, 65536].map((size) => "abc".repeat(size).slice(0, size));
    for (const text of texts) client.send(text);
    client.send(Buffer.from("first"), { fin: false });
    client.ping("there?");
    client.send("last");
    client.close(4000, "now");
    const [code, reason] = await once(client, "close");
    expect([client.protocol, code, String(reason)]).toEqual(["chat", 4000, "bye now"]);
    expect(heard).toEqual([
      ...texts.map((text) => `text nil ${text}`),
      "binary again first",
      "pong there?",
      "continuation nil last",
    ]);
  });

  test("says what is wrong with a handshake", async () => {
    const { ask } = await serve();
    expect((await ask("GET /")).body).toBe('bad "upgrade" request header: nil');
    expect((await ask("GET / HTTP/1.0\nUpgrade: websocket")).body).toBe("bad http version");
  });
});

describe("the client", () => {
  const CLIENT = `local ws = require("resty.websocket.client"):new()`;

  test.each([
    ["ws", createServer()],
    ["wss", createTlsServer(TEST_TLS)],
  ])("speaks %s with another implementation, and reuses its connection", async (scheme, server) => {
    new WebSocketServer({ server }).on("connection", (socket, { url, headers }) => {
      socket.on("message", (data) => socket.send([url, headers.origin, headers.mine, socket.protocol, data].join(" ")));
    });
    const source = `${CLIENT} local uri = "${scheme}://127.0.0.1:" .. PORT .. "?a=1"
      show((select(3, ws:connect(uri, { protocols = { "p", "q" }, origin = "o", headers = { "Mine: m" } })):match "%d%d+"))
      ws:set_keepalive() show(ws:connect(uri))
      ws:send_text(12) show(ws:recv_frame())
      show(ws:send_text(("x"):rep(65535)) > 65535, ws:recv_frame()) show(ws:recv_frame())`;
    expect(await socketRuntime((await listen(server)).port).lines(source)).toEqual([
      "'101'",
      "1 nil 'connection reused'",
      "'/?a=1 o m p 12' 'text' nil",
      "true nil nil 'exceeding max payload len'",
      "nil nil 'fatal error already happened'",
    ]);
  });

  /** Accepts the handshake, and then sends one piece for each that it gets. */
  async function afterHandshake(pieces: string[], source: string) {
    const answers = ["HTTP/1.1 101 Go\r\n\r\n" + pieces[0], ...pieces.slice(1)];
    const { port } = await tcpPeer((socket) => socket.on("data", () => socket.write(answers.shift() ?? "", "latin1")));
    return socketRuntime(port).lines(`${CLIENT} assert(ws:connect("ws://127.0.0.1:" .. PORT)) ${source}`);
  }

  test("a timeout inside a frame loses nothing", async () => {
    const source = `ws:set_timeout(20) show(ws:recv_frame()) ws:set_timeout(20000) ws:send_ping() show(ws:recv_frame())
      ws:send_close() show(ws:send_text "late") show(ws:close())`;
    expect(await afterHandshake(["\x81\x05he", "llo"], source)).toEqual([
      "nil nil 'failed to read masking-len and payload: timeout'",
      "'hello' 'text' nil",
      "nil 'already closed'",
      "1",
    ]);
  });

  test.each([
    ["\xc1\0", "bad RSV1, RSV2, or RSV3 bits"],
    ["\x83\0", "reserved non-control frames"],
    ["\x09\0", "fragmented control frame"],
    ["\x89\x7e\0\x7e", "too long payload for control frame"],
    ["\x82\x7f\0\0\0\x01\0\0\0\0", "payload len too large"],
    ["\x88\x01x", "close frame with a body must carry a 2-byte status code"],
  ])("the frame %j is refused", async (frame, message) => {
    expect(await afterHandshake([frame], "show(ws:recv_frame())")).toEqual([`nil nil '${message}'`]);
  });

  test("bad arguments", async () => {
    const source = `${CLIENT} show(ws:connect "http://127.0.0.1") show(ws:connect("ws://127.0.0.1", { host = 1 }))
      show(ws:connect("ws://127.0.0.1", { origin = "a\\r\\nb: c" }))`;
    expect(await socketRuntime(0).lines(source)).toEqual([
      "nil 'bad websocket uri'",
      "nil 'custom host header must be a string'",
      "nil 'line break in the uri or a header'",
    ]);
  });
});
