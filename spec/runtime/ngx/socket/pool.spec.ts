import { describe, expect, it } from "vitest";
import type { RuntimeOptions } from "../../../../runtime/create-runtime.js";
import { FakeClock } from "../../../../runtime/scheduler/fake-clock.js";
import { echoPeer, socketRuntime } from "../../../support/peers.js";

async function pooling(options?: RuntimeOptions) {
  const peer = await echoPeer();
  const prelude = `function open(options) return ngx.socket.connect("127.0.0.1", PORT, options) end`;
  return { peer, ...socketRuntime(peer.port, options, prelude) };
}

describe("a connection pool", () => {
  it("lends the connection that was put back last, to any request", async () => {
    const { lines } = await pooling();
    await lines(
      `local old, new = open(), open() new:setkeepalive() new = open() old:setkeepalive() new:setkeepalive()`,
    );
    const output = await lines(`show(open():getreusedtimes(), open():getreusedtimes(), open():getreusedtimes())`);
    expect(output).toEqual(["2 1 0"]);
  });

  it("keeps no more idle connections than its size, and keeps keys apart", async () => {
    const { lines } = await pooling();
    const output = await lines(`
      for _, sock in ipairs({ open(), open(), open() }) do sock:setkeepalive(0, 2) end
      show(open({ pool = 1 }):getreusedtimes(), open():getreusedtimes(), open():getreusedtimes(), open():getreusedtimes())`);
    expect(output).toEqual(["0 1 1 0"]);
  });

  it("closes a connection that has been idle too long", async () => {
    const clock = new FakeClock();
    const { lines, peer } = await pooling({ clock, settings: { socketKeepaliveTimeout: 1000 } });
    const reuse = `local sock = open() show(sock:getreusedtimes()) sock:send("x") sock:receive(1) sock:setkeepalive()`;
    await lines(reuse);
    clock.advance(999);
    expect(await lines(reuse)).toEqual(["1"]);
    clock.advance(1000);
    await peer.allClosed();
    expect(await lines(reuse)).toEqual(["0"]);
  });

  it("drops a connection on which something arrives while it is idle", async () => {
    const { lines, peer } = await pooling();
    await lines(`local sock = open() sock:send("x") sock:receive(1) sock:send("echoed") sock:setkeepalive()`);
    await peer.allClosed();
    expect(await lines(`show(open():getreusedtimes())`)).toEqual(["0"]);
  });

  it("refuses a connection with unread bytes", async () => {
    const { lines } = await pooling();
    const output = await lines(`local sock = open() sock:send("ab") sock:receive(1) show(sock:setkeepalive())`);
    expect(output).toEqual(["nil 'unread data in buffer'"]);
  });

  it("closes its connections with the runtime", async () => {
    const { lines, peer, runtime } = await pooling();
    await lines(`local sock = open() sock:send("x") sock:receive(1) sock:setkeepalive(0)`);
    expect(peer.sockets).toHaveLength(1);
    runtime.close();
    await peer.allClosed();
  });

  it.each([
    [`open({ pool_size = 0 })`, `bad "pool_size" option value: 0`],
    [`open({ pool_size = "x" })`, `bad "pool_size" option type: string`],
    [`open({ backlog = -1 })`, `bad "backlog" option value: -1`],
    [`open({ pool = true })`, `bad "pool" option type: boolean`],
    [`open():setkeepalive(0, 0)`, `bad "pool_size" option value: 0`],
  ])("raises an error for %s", async (call, message) => {
    await expect((await pooling()).run(call)).rejects.toThrow(message);
  });
});

describe("a backlog", () => {
  const ONE_PLACE = `
    local options = { pool = "one", pool_size = 1, backlog = 2 }
    local first = open(options)
    local function wait_for_place(name, host)
      return ngx.thread.spawn(function()
        local sock, err = ngx.socket.connect(host or "127.0.0.1", PORT, options)
        show(name, sock and sock:getreusedtimes() or err)
        if sock then sock:close() end
      end)
    end`;

  it("serves waiters in order, and refuses one too many", async () => {
    const output = await (
      await pooling()
    ).lines(`${ONE_PLACE}
      wait_for_place("a") wait_for_place("b") wait_for_place("c") first:setkeepalive()`);
    expect(output).toEqual(["'c' 'too many waiting connect operations'", "'a' 1", "'b' 0"]);
  });

  it("passes on the place of a waiter that fails to connect", async () => {
    const output = await (
      await pooling()
    ).lines(`${ONE_PLACE} wait_for_place("a", "") wait_for_place("b") first:close()`);
    expect(output).toEqual([`'a' 'failed to parse host name "": no host'`, "'b' 0"]);
  });

  it.each(["ngx.thread.kill(a) first:close()", "first:setkeepalive() ngx.thread.kill(a)"])(
    "passes on the place of a waiter that is killed: %s",
    async (steps) => {
      const output = await (
        await pooling()
      ).lines(`${ONE_PLACE} local a = wait_for_place("a") wait_for_place("b") ${steps}`);
      expect(output).toEqual(["'b' 0"]);
    },
  );

  it("limits the wait by the connect timeout", async () => {
    const { lines, log, peer } = await pooling();
    const output = await lines(`${ONE_PLACE}
      local sock = ngx.socket.tcp() sock:settimeout(1)
      show(sock:connect("127.0.0.1", PORT, options))`);
    expect(output).toEqual(["nil 'timeout'"]);
    expect(log).toEqual([
      `[error] lua tcp socket queued connect timed out, when trying to connect to 127.0.0.1:${peer.port}`,
    ]);
  });
});
