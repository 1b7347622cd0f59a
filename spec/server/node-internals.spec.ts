// Each test uses one of Node's private parts on Node's own objects, and fails when that part changes.

import { constants } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener, type ServerOptions } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { type AddressInfo, createServer as createTcpServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { connect as connectTls, createSecureContext, createServer as createTlsServer, TLSSocket } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import * as internals from "../../server/node-internals.js";
import { folderWith } from "../support/folder.js";
import { TEST_TLS } from "../support/peers.js";
import { dial, requestBytes } from "../support/site.js";

async function listen(server: Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

async function send(bytes: string, handler: RequestListener) {
  const client = dial(await listen(createServer(handler)));
  client.send(requestBytes(bytes));
  return client;
}

test("postponeTimer makes a timer fire after one that was due later", async () => {
  const fired: string[] = [];
  await new Promise<void>((resolve) => {
    const timer = setTimeout(() => (fired.push("postponed"), resolve()), 1);
    setTimeout(() => fired.push("other"), 20);
    internals.postponeTimer(timer, 500);
  });
  expect(fired).toEqual(["other", "postponed"]);
});

test("keepOneTickAlive keeps the object that process.nextTick made", async () => {
  internals.keepOneTickAlive();
  await new Promise(setImmediate);
  expect(internals.keptTick).toMatchObject({ callback: expect.any(Function), args: undefined });
});

test("sendBytes sends the head of a response with no body, byte for byte", async () => {
  const client = await send("GET /", (_, response) => internals.sendBytes(response.writeHead(101, ["A", "\xe9"]), ""));
  await client.sees("\r\nA: \xe9\r\n");
});

test("setHead sends its text as the head, adds no framing, and can close the connection", async () => {
  const client = await send("GET /", (_, response) => {
    internals.setHead(response, 200, "HTTP/1.1 200 \xe9\r\n\r\n", true);
    response.write(`${response.headersSent} `, "latin1");
    response.end("end", "latin1");
  });
  await client.sees("HTTP/1.1 200 \xe9\r\n\r\ntrue end");
  await vi.waitUntil(() => client.socket.readableEnded);
});

test("hasSentHead tells a head that has gone from one that is only settled", async () => {
  const client = await send("GET /", (_, response) => {
    const before = internals.hasSentHead(response.writeHead(200));
    response.flushHeaders();
    response.end(`${before} ${internals.hasSentHead(response)}`);
  });
  await client.sees("false true");
});

test("setHasBody gives the answer to HEAD a body", async () => {
  const client = await send("HEAD /", (_, response) => {
    internals.setHasBody(response, true);
    response.end("body");
  });
  expect(await client.closed).toMatch(/\r\n\r\nbody$/);
});

test("skipEmptyBody ends a request with no events, and its connection goes on", async () => {
  const seen = [];
  const client = await send("GET /first HTTP/1.1\r\nHost: a\r\n\r\n", (request, response) => {
    request.on("resume", () => seen.push("resume"));
    internals.skipEmptyBody(request);
    seen.push(request.readableEnded);
    response.end(request.url);
  });
  await client.sees("/first");
  client.send(requestBytes("GET /second"));
  await client.sees("/second");
  expect(seen).toEqual([true, true]);
});

test("takeOverChunking leaves the framing to its caller", async () => {
  const client = await send("GET /", (_, response) => {
    response.writeHead(200, ["Transfer-Encoding", "chunked"]);
    response.end(`${internals.takeOverChunking(response)}`);
  });
  expect(await client.closed).toMatch(/\r\n\r\ntrue$/);
});

test("keepingDisposition keeps the bytes of a file name", async () => {
  const lines = ["Content-Length", "1", "Content-Disposition", "\xc3\xa9"];
  const client = await send("GET /", (_, response) => {
    response.writeHead(200, internals.keepingDisposition(lines)).end("x", "latin1");
  });
  expect(await client.closed).toContain("Content-Disposition: \xc3\xa9\r\n");
});

test.each([
  ["GET / HTTP/1.1\r\nHost: a\r\n\r\n", true],
  ["GET / HTTP/1.1\r\nHost: a\r\nConnection: a, close\r\n\r\n", false],
  ["GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", true],
  ["GET / HTTP/1.0\r\n\r\n", false],
])("parserAllowsKeepAlive: %j", async (bytes, expected) => {
  const client = await send(bytes, (_, response) => response.end(`<${internals.parserAllowsKeepAlive(response)}>`));
  await client.sees(`<${expected}>`);
});

test("currentPacket gives the bytes as they were sent", async () => {
  const bytes = "POST / HTTP/1.1\r\nHost:   a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n";
  const client = await send(bytes, ({ socket }, response) => response.end(internals.currentPacket(socket)));
  await client.sees(bytes);
});

test("after detachParser, what arrives is not parsed", async () => {
  const client = await send("GET /", ({ socket }) => {
    internals.detachParser(socket);
    socket.write("<taken>");
    socket.pipe(socket);
  });
  await client.sees("<taken>");
  client.send("\0 no HTTP");
  await client.sees("<taken>\0 no HTTP");
});

test("holdReading keeps the parser from reading on after a request", async () => {
  const seen: string[] = [];
  let resume: () => void;
  const first = await send("GET /1 HTTP/1.1\r\nHost: a\r\n\r\n", ({ socket, url }, response) => {
    seen.push(url!);
    response.end(url);
    if (url !== "/1") return;
    const release = internals.holdReading(socket);
    resume = () => (release(), socket.resume());
  });
  await first.sees("/1");
  await new Promise((sent) => first.socket.write(requestBytes("GET /2"), sent));
  // By the time another connection has been served, /2 would have been read.
  const other = dial(first.socket.remotePort!);
  other.send(requestBytes("GET /other"));
  await other.closed;
  resume!();
  await first.closed;
  expect(seen).toEqual(["/1", "/other", "/2"]);
});

test("resetSocket resets the connection below TLS", async () => {
  const server = createTlsServer(TEST_TLS, (socket) => socket.once("data", () => internals.resetSocket(socket)));
  const socket = connectTls({
    port: await listen(server),
    host: "127.0.0.1",
    servername: "peer.test",
    ca: TEST_TLS.ca,
  });
  socket.resume().write("a");
  expect(await once(socket, "error")).toMatchObject([{ code: "ECONNRESET", syscall: "read" }]);
});

test("socketOfSession gives the socket itself", async () => {
  const server = createHttp2Server();
  const client = connectHttp2(`http://127.0.0.1:${await listen(server)}`).on("error", () => {});
  const [[socket], [session]] = await Promise.all([once(server, "connection"), once(server, "session")]);
  expect(internals.socketOfSession(session) === socket).toBe(true);
  client.destroy();
});

test("replaceClose is called in place of Node's close", async () => {
  const client = await send("GET /", ({ socket }, response) => {
    internals.replaceClose(socket, () => socket.end("<ours>"));
    response.end();
  });
  expect(await client.closed).toMatch(/<ours>$/);
});

test("allowHalfOpen keeps the connection after the client's end", async () => {
  const server = createServer(({ socket }, response) => socket.on("end", () => response.end("late")));
  internals.allowHalfOpen(server);
  const client = dial(await listen(server));
  client.socket.end(requestBytes("GET /"));
  expect(await client.closed).toMatch(/late$/);
});

test("startTimeoutChecks makes a server that does not listen drop a slow client", async () => {
  const options: ServerOptions = { headersTimeout: 10, connectionsCheckingInterval: 10 };
  const server = createServer(options);
  internals.startTimeoutChecks(server);
  onTestFinished(() => void server.close());
  const client = dial(await listen(createTcpServer((socket) => server.emit("connection", socket))));
  client.send("GET / HTTP/1.1\r\n");
  expect(await client.closed).toContain("408");
});

test.skipIf(process.platform === "win32")("a SocketPipe passes a copy of a socket, with its label", async () => {
  const path = join(folderWith(), "s");
  const pipe = new internals.SocketPipe(path);
  onTestFinished(() => pipe.close());
  let original: Socket;
  internals.receiveSockets(path, (label, copy) => {
    original.destroy();
    copy!.end(label);
  });
  await pipe.connected;
  const server = createTcpServer({ pauseOnConnect: true }, (socket) => {
    original = socket;
    pipe.send(socket, "label", () => socket.destroy());
  });
  expect(await dial(await listen(server)).closed).toBe("label");
});

test("a handshake waits for its certificate, asks for the client's, staples, and stores and resumes its session", async () => {
  const secureContext = createSecureContext({ secureOptions: constants.SSL_OP_NO_TICKET, sessionIdContext: "a" });
  const events: string[] = [];
  let stored: Buffer | undefined;
  const port = await listen(
    createTcpServer((plain) => {
      const socket = new TLSSocket(plain, { isServer: true, secureContext }).on("error", () => {});
      if (stored) internals.loadSession(socket, stored);
      internals.onNewSession(socket, (_, session) => (stored = session));
      internals.onCertificateNeeded(socket, (goOn) => {
        socket.setKeyCert({ cert: TEST_TLS.cert, key: TEST_TLS.key, ca: [] });
        internals.stapleResponse(socket, Buffer.from("stapled"));
        setImmediate(goOn, true);
      });
      socket.once("secure", () => {
        internals.adoptHandshake(socket);
        events.push(
          `${socket.isSessionReused()} ${socket.secureConnecting} ${internals.verifyErrorOf(socket)?.message}`,
        );
        socket.resume().end();
      });
    }),
  );
  let session: Buffer | undefined;
  for (let count = 0; count < 2; count++) {
    const options = {
      ...TEST_TLS,
      session,
      requestOCSP: count === 0,
      rejectUnauthorized: false,
      maxVersion: "TLSv1.2",
    } as const;
    const client = connectTls(port, "127.0.0.1", options).on("session", (given) => (session = given));
    await once(client.on("OCSPResponse", (response) => response && events.push(`${response}`)).resume(), "close");
  }
  const verdict = "unable to get local issuer certificate";
  expect(events).toEqual(["stapled", `false false ${verdict}`, `true false ${verdict}`]);
});
