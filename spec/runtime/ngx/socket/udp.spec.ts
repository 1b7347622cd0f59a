import { createSocket } from "node:dgram";
import { once } from "node:events";
import { describe, expect, it, onTestFinished } from "vitest";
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

  it("sends from the address that it is bound to, and says when that is not this machine's", async () => {
    const peer = createSocket("udp4");
    peer.on("message", (_, { address, port }) => peer.send(`${address}:${port}`, port, address));
    await once(peer.bind(0, "127.0.0.1"), "listening");
    onTestFinished(() => void peer.close());
    const source = `127.0.0.1:${await freePort()}`;
    const { lines, log } = socketRuntime(peer.address().port);
    const output = await lines(`local sock = ngx.socket.udp()
      show(sock:bind("localhost")) show(sock:bind("${source}"), sock:setpeername("127.0.0.1", PORT))
      sock:send("x") show(sock:receive())
      show(sock:bind("192.0.2.1"), sock:setpeername("127.0.0.1", PORT))`);
    expect(output).toEqual(["nil 'bad address'", "1 1", `'${source}'`, "1 nil 'cannot assign requested address'"]);
    expect(log).toEqual([expect.stringContaining("[crit] bind(192.0.2.1) failed")]);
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
