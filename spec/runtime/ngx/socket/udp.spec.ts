import { describe, expect, it } from "vitest";
import { socketRuntime, udpPeer } from "../../../support/peers.js";
import { freePort } from "../../../support/redis.js";

const CONNECT = `local sock = ngx.socket.udp() assert(sock:setpeername("127.0.0.1", PORT))`;

describe("a UDP cosocket", () => {
  it("keeps datagrams apart, and cuts one to the size asked for", async () => {
    const port = await udpPeer((datagram) => [datagram, datagram, Buffer.from([255])]);
    const output = await socketRuntime(port).lines(`${CONNECT}
      show(sock:send({ "ab", { 12 } }), sock:receive(3), sock:receive(), sock:receive():byte())
      show(sock:close(), sock:close())`);
    expect(output).toEqual(["1 'ab1' 'ab12' 255", "1 nil 'closed'"]);
  });

  it("times out, serves one thread at a time, and goes on", async () => {
    const { lines, log } = socketRuntime(await udpPeer((datagram) => [datagram]));
    const output = await lines(`${CONNECT} sock:settimeout(1)
      local reader = ngx.thread.spawn(function() return sock:receive() end)
      show(sock:send("x")) show(ngx.thread.wait(reader))
      sock:settimeout(0) sock:send("y") show(sock:receive())`);
    expect(output).toEqual(["nil 'socket busy'", "true nil 'timeout'", "'y'"]);
    expect(log).toEqual(["[error] lua udp socket read timed out"]);
  });

  it("reports a closed port and a datagram that is too long", async () => {
    const output = await socketRuntime(await freePort()).lines(`${CONNECT}
      sock:send("x") show(sock:receive()) show(sock:send(("x"):rep(70000)))`);
    expect(output).toEqual(["nil 'connection refused'", "nil 'message too long'"]);
  });

  it("is released when its thread is killed while it connects", async () => {
    const output = await socketRuntime(await freePort()).lines(`local sock = ngx.socket.udp()
      ngx.thread.kill(ngx.thread.spawn(function() sock:setpeername("127.0.0.1", PORT) end))
      ngx.sleep(0.01) show(sock:close())`);
    expect(output).toEqual(["nil 'closed'"]);
  });

  it("says that it cannot reach a unix socket", async () => {
    const output = await socketRuntime(0).lines(`show(ngx.socket.udp():setpeername("unix:/tmp/a.sock"))`);
    expect(output).toEqual([expect.stringContaining("unix datagram sockets are not supported")]);
  });
});
