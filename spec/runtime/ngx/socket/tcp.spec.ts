import { writeSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { runPhase } from "../../../../runtime/request/handler.js";
import { FakeClock } from "../../../../runtime/scheduler/fake-clock.js";
import { collectHeap, luaError, nativeFunction } from "../../../../runtime/vm/index.js";
import { folderWith } from "../../../support/folder.js";
import { echoPeer, listen, socketRuntime, tcpPeer } from "../../../support/peers.js";
import { freePort } from "../../../support/redis.js";

const CONNECT = `local sock = assert(ngx.socket.connect("127.0.0.1", PORT))`;

const withEcho = async (source: string) => socketRuntime((await echoPeer()).port).lines(`${CONNECT} ${source}`);

async function receiving(text: string, source: string) {
  const { port } = await tcpPeer((socket) => socket.end(text));
  return socketRuntime(port).lines(`${CONNECT} ${source}`);
}

describe("connect", () => {
  it.each([
    [`"127.0.0.1"`, "missing the port number"],
    [`"127.0.0.1", 65536`, "bad port number: 65536"],
    [`"", 80`, `failed to parse host name "": no host`],
    [`"a/b", 80`, `failed to parse host name "a/b": invalid host`],
    [`"::1", 80`, `failed to parse host name "::1": invalid port`],
    [`"[zz]", 80`, `failed to parse host name "[zz]": invalid IPv6 address`],
    [`"unix:"`, `failed to parse host name "unix:": no path in the unix domain socket`],
  ])("answers (%s) with an error", async (args, error) => {
    expect(await socketRuntime(0).lines(`show(ngx.socket.tcp():connect(${args}))`)).toEqual([`nil '${error}'`]);
  });

  it.each([
    [true, [expect.stringMatching(/^\[error\] connect\(\) failed \(\d+: Connection refused\)$/)]],
    [false, []],
  ])("reports a refusal, with lua_socket_log_errors %s", async (socketLogErrors, logged) => {
    const { lines, log } = socketRuntime(await freePort(), { settings: { socketLogErrors } });
    expect(await lines(`show(ngx.socket.connect("127.0.0.1", PORT))`)).toEqual(["nil 'connection refused'"]);
    expect(log).toEqual(logged);
  });

  it("reaches a unix socket, and names one that is missing", async () => {
    const path = join(folderWith({}), "peer.sock");
    await listen(
      createServer((socket) => socket.end("hello\n")),
      path,
    );
    const { lines, log } = socketRuntime(0);
    const output = await lines(`
      local sock = ngx.socket.stream()
      show(sock:connect("unix:${path}"), sock:receive())
      show(sock:connect("unix:${path}2"))`);
    expect(output).toEqual(["1 'hello'", "nil 'no such file or directory'"]);
    expect(log).toEqual([`[crit] connect() to unix:${path}2 failed (2: No such file or directory)`]);
  });

  it("binds to an address and a port", async () => {
    const { port } = await tcpPeer((socket) => socket.end(`${socket.remotePort}`));
    const source = await freePort();
    const output = await socketRuntime(port).lines(`local sock = ngx.socket.tcp()
      show(sock:bind("nowhere")) show(sock:bind("127.0.0.1", 65536))
      show(sock:bind("127.0.0.1", ${source}), sock:connect("127.0.0.1", PORT), sock:receive("*a"))`);
    expect(output).toEqual(["nil 'bad address'", "nil 'bad port number: 65536'", `true 1 '${source}'`]);
  });

  it("sets options and reads them back", async () => {
    const output = await withEcho(`sock:connect("127.0.0.1", PORT)
      show(sock:getoption("keepalive"), sock:setoption("keepalive", true), sock:getoption("keepalive"))
      show(sock:getoption("tcp-nodelay"), sock:send("a"), sock:getoption("tcp-nodelay"))
      show(sock:setoption("sndbuf")) show(sock:getoption("linger"))
      sock:close() show(sock:getoption("keepalive"))`);
    expect(output).toEqual([
      ...["0 true 1", "0 1 1"],
      ...[`nil 'missing the "value" argument'`, "nil 'unsupported option linger'", "nil 'closed'"],
    ]);
  });

  it.runIf(process.platform === "linux")("reaches the system's options, unless calls into C are off", async () => {
    const { port } = await echoPeer();
    const source = `local sock = ngx.socket.connect("127.0.0.1", PORT)
      show(sock:setoption("sndbuf", 8192)) show(sock:setoption("keepcnt", 1000))
      sock:setoption("rcvbuf", 16384) sock:setoption("keepintvl", 7) sock:setoption("keepcnt", 3)
      show(sock:getoption("sndbuf"), sock:getoption("rcvbuf"), sock:getoption("keepintvl"), (sock:getoption("keepcnt")))`;
    // Linux doubles a buffer's size.
    expect(await socketRuntime(port).lines(source)).toEqual(["true", "nil 'Invalid argument'", "16384 32768 7 3"]);
    const [refusal] = await socketRuntime(port, { ffi: false }).lines(source);
    expect(refusal).toContain("unsupported option sndbuf: it needs a call into C");
  });

  it("tells its descriptor", async () => {
    const { runtime, lines } = socketRuntime((await echoPeer()).port);
    runtime.vm.globals.set(
      "write_to",
      nativeFunction((descriptor) => writeSync(descriptor as number, "direct\n")),
    );
    expect(
      await lines(`local sock = ngx.socket.connect("127.0.0.1", PORT) write_to(sock:getfd()) show(sock:receive())`),
    ).toEqual(["'direct'"]);
  });
});

describe("receive", () => {
  it("reads lines, counts and the rest", async () => {
    const output = await receiving(
      "one\r\nt\rwo\n12345rest",
      `show(sock:receive(), sock:receive("*l"), sock:receive(0), sock:receive("2"), sock:receiveany(3))
      show(sock:receive("*a"), sock:receive("*a"))`,
    );
    expect(output).toEqual(["'one' 'two' '' '12' '345'", "'rest' ''"]);
  });

  it("gives what there was when the peer closes, and then only the error", async () => {
    const output = await receiving("part", `show(sock:receive()) show(sock:receive()) show(sock:close())`);
    expect(output).toEqual(["nil 'closed' 'part'", "nil 'closed'", "1"]);
  });

  it("reads up to a boundary, in pieces or with the boundary", async () => {
    const output = await receiving(
      "abcdefg--|one;two",
      `local pieces, whole = sock:receiveuntil("-|"), sock:receiveuntil(";", { inclusive = true })
      show(pieces(5), pieces(5), pieces(5))
      show(whole(), whole())
      show(sock:receiveuntil(""))`,
    );
    expect(output).toEqual(["'abcde' 'fg-' nil nil nil", "'one;' nil 'closed' 'two'", "nil 'pattern is empty'"]);
  });

  it("times out with the part that came, and can read on", async () => {
    const output = await withEcho(`
      sock:send("xab") sock:receive(1) sock:settimeouts(0, 0, 5)
      show(sock:receive())
      sock:settimeout(0) sock:send("c\\n")
      show(sock:receive())`);
    expect(output).toEqual(["nil 'timeout' 'ab'", "'c'"]);
  });

  it("heeds a timeout that another thread sets, from the next bytes on", async () => {
    const output = await withEcho(`
      local reader = ngx.thread.spawn(function() return sock:receive(4) end)
      sock:settimeout(1) sock:send("ab")
      show(ngx.thread.wait(reader))`);
    expect(output).toEqual(["true nil 'timeout' 'ab'"]);
  });

  it("does not time out when the bytes came while the process was busy", async () => {
    const clock = new FakeClock();
    const peer = await tcpPeer(() => {});
    const output = socketRuntime(peer.port, { clock }).lines(`${CONNECT} sock:send("?") show(sock:receive())`);
    do await sleep(1);
    while (!peer.sockets[0]?.bytesRead);
    peer.sockets[0].write("in time\n");
    clock.advance(60_000);
    expect(await output).toEqual(["'in time'"]);
  });

  it("reports a reset", async () => {
    const { port } = await tcpPeer((socket) => socket.on("data", () => socket.resetAndDestroy()));
    const output = await socketRuntime(port).lines(
      `${CONNECT} sock:send("x") show(sock:receive()) show(sock:send("x"))`,
    );
    expect(output).toEqual(["nil 'connection reset by peer' ''", "nil 'broken pipe'"]);
  });

  it("gives up on more than the heap has room for", async () => {
    const { lines, runtime } = socketRuntime((await tcpPeer((socket) => socket.end(Buffer.alloc(4e6)))).port);
    runtime.vm.onLargeAllocation = (bytes) => {
      if (bytes > 2e6) throw luaError("not enough memory", 0);
    };
    const output = await lines(`${CONNECT} show(#sock:receive(1.5e6)) show(sock:receive("*a")) show(sock:receive())`);
    expect(output).toEqual(["1500000", "nil 'no memory'", "nil 'closed'"]);
  });

  it("leaves with the peer what Lua does not read", async () => {
    const size = 64 << 20;
    const peer = await tcpPeer((socket) => socket.end(Buffer.alloc(size)));
    const { lines, runtime } = socketRuntime(peer.port);
    runtime.vm.globals.set(
      "unsent",
      nativeFunction(() => peer.sockets[0].writableLength),
    );
    const output = await lines(`${CONNECT} sock:receive(1) ngx.sleep(0.1) show(unsent() > 0, #sock:receive("*a"))`);
    expect(output).toEqual([`true ${size - 1}`]);
  });
});

describe("send", () => {
  it("takes strings, numbers, booleans, nil and nested arrays", async () => {
    const output = await withEcho(`
      show(sock:send({ "a", { 1.5, { "b" } } }), sock:send(7), sock:send(true), sock:send(nil), sock:send(""))
      show(sock:receive(13))`);
    expect(output).toEqual(["5 1 4 3 0", "'a1.5b7truenil'"]);
  });

  it("lets one thread write while another reads, and no more than that", async () => {
    const output = await withEcho(`
      local data = ("0123456789"):rep(2e6)
      local reader = ngx.thread.spawn(function() return sock:receive(#data) == data end)
      local writer = ngx.thread.spawn(function() return sock:send(data) end)
      show(sock:receive()) show(sock:send("x")) show(sock:close())
      show(select(2, ngx.thread.wait(reader)), select(2, ngx.thread.wait(writer)))`);
    const busy = (doing: string) => `nil 'socket busy ${doing}'`;
    expect(output).toEqual([busy("reading"), busy("writing"), busy("reading"), "true 20000000"]);
  });

  it("times out when the peer does not read, and then refuses to send", async () => {
    const { lines, log } = socketRuntime((await tcpPeer(() => {})).port);
    const output = await lines(`${CONNECT} sock:settimeout(20) show(sock:send(("x"):rep(3e7))) show(sock:send("x"))`);
    expect(output).toEqual(["nil 'timeout'", "nil 'closed'"]);
    expect(log[0]).toBe("[error] lua tcp socket write timed out");
  });

  it("delivers all that it accepted before a close", async () => {
    let received = 0;
    const peer = await tcpPeer((socket) => socket.on("data", (chunk) => (received += chunk.length)));
    await socketRuntime(peer.port).run(`${CONNECT} for _ = 1, 10000 do sock:send(("x"):rep(1000)) end sock:close()`);
    await peer.allClosed();
    expect(received).toBe(1e7);
  });

  it("works after the peer has closed its side", async () => {
    const peer = await listen(createServer({ allowHalfOpen: true }, (socket) => socket.end().resume()));
    await socketRuntime(peer.port).run(`${CONNECT} sock:receive() sock:send("late")`);
    await peer.allClosed();
    expect(peer.sockets[0].bytesRead).toBe(4);
  });
});

describe("misuse", () => {
  it.each([
    [`sock:receive("*x")`, "bad argument #1 to 'receive' (bad pattern argument)"],
    [`sock:receive("line")`, "bad argument #1 to 'receive' (bad pattern argument: line)"],
    [`sock:receiveany(0)`, "bad argument #1 to 'receiveany' (bad max argument)"],
    [`sock.receive("*l")`, "bad argument #1 to 'receive' (table expected, got string)"],
    [`sock.close({})`, "socket expected"],
    [`sock:send({ true })`, "bad argument #1 to 'send' (bad data type boolean found)"],
    [`sock:send(ngx.null)`, "or array table expected, got userdata"],
    [`sock:send()`, "expecting 2 arguments (including the object), but got 1"],
    [`sock:settimeout(-1)`, "bad timeout value"],
    [`sock:receiveuntil("x", { inclusive = 1 })`, `bad "inclusive" option value type: number`],
  ])("%s raises an error", async (call, message) => {
    await expect(withEcho(call)).rejects.toThrow(message);
  });

  it("keeps a socket from other requests, and closes it with its own", async () => {
    const { runtime, load, lines } = socketRuntime((await echoPeer()).port);
    const owner = runtime.detachedRequest();
    await new Promise((done) => runPhase(owner, "content", load(`${CONNECT} shared = sock`), done));
    await expect(lines(`shared:send("x")`)).rejects.toThrow("test:1: bad request");
    owner.close();
    expect(await lines(`show(shared:send("x"))`)).toEqual(["nil 'closed'"]);
  });

  it("tells a reader when a killed writer takes the socket with it", async () => {
    const output = await socketRuntime((await tcpPeer(() => {})).port).lines(`${CONNECT}
      local reader = ngx.thread.spawn(function() return sock:receive() end)
      ngx.thread.kill(ngx.thread.spawn(function() sock:send(("x"):rep(3e7)) end))
      show(ngx.thread.wait(reader))`);
    expect(output).toEqual(["true nil 'closed' ''"]);
  });

  it("closes a socket that Lua has dropped", async () => {
    const peer = await echoPeer();
    const { runtime, lines } = socketRuntime(peer.port);
    runtime.vm.globals.set(
      "in_use",
      nativeFunction(() => runtime.socketsInUse),
    );
    runtime.vm.globals.set(
      "collect",
      nativeFunction(() => void collectHeap()),
    );
    const output = await lines(`
      local function leak() ngx.socket.connect("127.0.0.1", PORT) end
      leak() show(in_use())
      for _ = 1, 20 do if in_use() > 0 then collect() ngx.sleep(0.01) end end
      show(in_use())`);
    expect(output).toEqual(["1", "0"]);
  });
});
