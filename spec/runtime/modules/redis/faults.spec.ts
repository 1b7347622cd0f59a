import { describe, expect, it, onTestFinished } from "vitest";
import { runPhase } from "../../../../runtime/request/handler.js";
import { tcpPeer } from "../../../support/peers.js";
import { startRedis } from "../../../support/redis.js";
import { redisRuntime } from "./support.js";

async function ownRedis() {
  const server = await startRedis();
  onTestFinished(() => server.stop());
  const lua = redisRuntime(server.port);
  /** Waits until a client is blocked in Redis, or none is. */
  const untilBlocked = (count: number) =>
    lua.run(`local red = open({ pool = "watcher" })
      while not red:info("clients"):find("blocked_clients:${count}") do ngx.sleep(0.002) end`);
  return { server, untilBlocked, ...lua };
}

describe("a Redis that fails", () => {
  it("fails a command that is under way, and serves the next request after a restart", async () => {
    const { server, lines, untilBlocked } = await ownRedis();
    const waiting = lines(`local red = open() show(red:blpop("list", 0)) show(red:set_keepalive())`);
    await untilBlocked(1);
    await server.kill();
    expect(await waiting).toEqual(["nil 'closed'", "nil 'closed'"]);
    expect(await lines(`show(redis:new():connect("127.0.0.1", PORT))`)).toEqual(["nil 'connection refused'"]);
    await server.launch();
    expect(await lines(`show(open():incr("k"))`)).toEqual(["1 nil"]);
  });

  it("leaves no dead connection in the pool", async () => {
    const { server, lines } = await ownRedis();
    await lines(`for _, red in ipairs({ open(), open(), open() }) do assert(red:set_keepalive()) end`);
    await server.kill();
    await server.launch();
    expect(await lines(`local red = open() show(red:get_reused_times(), red:ping())`)).toEqual(["0 'PONG' nil"]);
  });

  it("times out when stalled, sends the command once, and gives its reply to nobody", async () => {
    const { server, lines, log } = await ownRedis();
    await lines(`local red = open() red:ping() red:set_keepalive()`);
    server.signal("SIGSTOP");
    const stalled = await lines(`local red = open() red:set_timeout(20) show(red:incr("k")) show(red:set_keepalive())`);
    server.signal("SIGCONT");
    expect(stalled).toEqual(["nil 'timeout'", "nil 'closed'"]);
    expect(log).toEqual(["[error] lua tcp socket read timed out"]);
    expect(await lines(`local red = open() show(red:echo("mine"), red:get("k"))`)).toEqual(["'mine' '1' nil"]);
  });

  it("times out a send that a stalled Redis does not take", async () => {
    const { server, lines } = await ownRedis();
    server.signal("SIGSTOP");
    const output = await lines(`local red = open() red:set_timeouts(0, 20, 0)
      show(red:set("k", ("x"):rep(3e7))) show(red:set_keepalive())`);
    expect(output).toEqual(["nil 'timeout'", "nil 'closed'"]);
  });

  it("keeps a connection whose BLPOP timed out, for its own request only", async () => {
    const { lines } = await ownRedis();
    const output = await lines(`
      local red = open() red:set_timeout(5)
      show(red:blpop("list", 0))
      red:set_timeout(0) open():rpush("list", "item")
      show(red:blpop("list", 0))
      show(red:set_keepalive())
      show(open():get_reused_times())`);
    expect(output).toEqual(["nil 'timeout'", "{'list' 'item'} nil", "nil 'connection in dubious state'", "0"]);
  });

  it("does not pool a connection that monitors", async () => {
    const { lines } = await ownRedis();
    const output = await lines(`local red = open() red:monitor() show(red:set_keepalive())`);
    expect(output).toEqual(["nil 'connection in dubious state'"]);
  });

  it.each([
    ["half a reply", "$10\r\nhalf", "nil 'closed'"],
    ["another protocol", "HTTP/1.1 400 Bad Request\r\n", `nil 'unknown prefix: "72"'`],
    ["lists without end", "*1\r\n".repeat(15000), expect.stringMatching(/^nil '/)],
  ])("reports %s", async (_name, reply, expected) => {
    const { port } = await tcpPeer((socket) => socket.once("data", () => socket.end(reply)));
    expect(await redisRuntime(port).lines(`show(open():get("k"))`)).toEqual([expected]);
  });
});

describe("a request that is cut short", () => {
  const BLOCK = `local thread = ngx.thread.spawn(function() open():blpop("list", 0) end) open():ping()`;

  it.each([
    ["ends", `open():ping()`],
    ["fails", `open():ping() error("no")`],
    ["exits", `${BLOCK} ngx.exit(200)`],
    ["kills its thread", `${BLOCK} ngx.thread.kill(thread)`],
  ])("closes its connections when it %s", async (_name, source) => {
    const peer = await tcpPeer((socket) =>
      socket.on("data", (command) => command.includes("ping") && socket.write("+PONG\r\n")),
    );
    const { start, runtime } = redisRuntime(peer.port);
    await start(source);
    expect(runtime.socketsInUse).toBe(0);
    expect(peer.sockets).not.toEqual([]);
    await peer.allClosed();
  });

  it("still delivers the command of a thread that is killed at once", async () => {
    const { lines } = await ownRedis();
    const output = await lines(`
      local red = open()
      ngx.thread.kill(ngx.thread.spawn(function() red:rpush("list", "sent") end))
      show(open():blpop("list", 20))`);
    expect(output).toEqual(["{'list' 'sent'} nil"]);
  });

  it("closes a killed thread's connection at once", async () => {
    const { lines } = await ownRedis();
    const output = await lines(`
      local red = open()
      ngx.thread.kill(ngx.thread.spawn(function() red:blpop("list", 0) end))
      show(red:set_keepalive())`);
    expect(output).toEqual(["nil 'closed'"]);
  });

  it("frees Redis of a request that is closed from outside, as when its client leaves", async () => {
    const { runtime, load, untilBlocked } = await ownRedis();
    const request = runtime.detachedRequest();
    runPhase(request, "content", load(`open():blpop("list", 0)`), () => expect.unreachable());
    await untilBlocked(1);
    request.close();
    await untilBlocked(0);
    expect(runtime.socketsInUse).toBe(0);
  });
});
