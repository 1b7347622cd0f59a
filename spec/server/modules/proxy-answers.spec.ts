// Upstreams that misbehave, and clients that are slow.

import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { constants, gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { tcpPeer } from "../../support/peers.js";
import { dial, parseResponse, requestBytes, serveSite } from "../../support/site.js";

const OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";
const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
const SWITCH = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: chat\r\nConnection: upgrade\r\n\r\n";
const PATIENTLY = { timeout: 20_000 };

/** `answer` is called for each request's head. `seen` has all that the upstream has received. */
async function proxyTo(answer: (socket: Socket) => unknown, directives = "") {
  const seen = { text: "" };
  const upstream = await tcpPeer((socket) =>
    socket.setEncoding("latin1").on("data", (text: string) => {
      seen.text += text;
      if (/^[A-Z]+ \/\S* HTTP/.test(text)) answer(socket);
    }),
  );
  const site = await serveSite(() => ({
    directives: `upstream back { server 127.0.0.1:${upstream.port}; keepalive 2; }`,
    locations: {
      "/": {
        directives: `proxy_pass http://back; proxy_http_version 1.1; proxy_set_header Connection ""; ${directives}`,
      },
      "/capture": `local answer = ngx.location.capture("/") ngx.print(answer.truncated, " ", answer.body)`,
    },
  }));
  return { ...site, upstream, seen };
}

test("a 101 that the client did not ask for opens no tunnel", async () => {
  const { port, upstream, seen } = await proxyTo((socket) => socket.write(SWITCH), "proxy_buffering off;");
  const client = dial(port);
  client.send("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  await client.sees("101 Switching Protocols");
  client.socket.end("secret");
  await upstream.allClosed();
  expect(seen.text).not.toContain("secret");
});

test("a tunnel keeps the bytes that wait for a slow client", async () => {
  const sent = randomBytes(8_000_000).toString("latin1");
  const { port } = await proxyTo((socket) => socket.end(SWITCH + sent, "latin1"));
  const client = connect(port, "127.0.0.1").setEncoding("latin1");
  client.write("GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n");
  await sleep(300);
  const received = (await client.toArray()).join("");
  expect(received.endsWith(`\r\n\r\n${sent}`)).toBe(true);
});

test("a tunnel passes on the last bytes of a client that closes, and counts both directions", async () => {
  const counted = `log_by_lua_block {
    print("counted ", ngx.var.upstream_bytes_sent, " ", ngx.var.request_length, " ", ngx.var.bytes_sent) }`;
  const { port, upstream, seen, log } = await proxyTo((socket) => socket.write(`${SWITCH}hello`), counted);
  const request = "GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n";
  const client = dial(port);
  client.send(request);
  await client.sees("hello");
  client.socket.end("x".repeat(3_000_000));
  await upstream.allClosed();
  expect(seen.text.split("\r\n\r\n")[1].length).toBe(3_000_000);
  const counts = `counted ${seen.text.length} ${request.length} ${(await client.closed).length}`;
  await expect.poll(() => log.join()).toContain(counts);
});

test("interim answers are passed over, and the connection is kept", async () => {
  const interim = "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: a\r\n\r\n";
  const { ask, upstream } = await proxyTo((socket) => socket.write(interim + OK));
  for (const answer of [await ask("GET /"), await ask("GET /")]) {
    expect([answer.status, answer.body, answer.headers.link]).toEqual([200, "ok", undefined]);
  }
  expect(upstream.sockets).toHaveLength(1);
});

test.each([
  ["bytes after a counted body", "GET", `${OK}HTTP/1.1 500 Poison\r\nA: `],
  ["bytes after the last chunk", "GET", `${CHUNKED}0\r\n\r\nHTTP/1.1 500 Poison\r\nA: `],
  ["a body in the answer to HEAD", "HEAD", OK],
  ["a body in a 204", "GET", "HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\nok"],
  ["a 101", "GET", "HTTP/1.1 101 Switching Protocols\r\nContent-Length: 0\r\n\r\n"],
  ["HTTP/1.0", "GET", "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n"],
])("a connection is not kept after %s", async (_, method, first) => {
  const answers = [first, OK];
  const { ask, upstream } = await proxyTo((socket) => socket.write(answers.shift()!));
  await ask(`${method} /`);
  expect(await ask("GET /")).toMatchObject({ status: 200, body: "ok" });
  expect(upstream.sockets).toHaveLength(2);
});

test("an idle connection that receives anything is closed", async () => {
  const { ask, upstream } = await proxyTo((socket) => socket.write(OK));
  await ask("GET /");
  upstream.sockets[0].write("HTTP/1.1 500 Poison\r\nContent-Length: 0\r\n\r\n");
  await upstream.allClosed();
  expect((await ask("GET /")).body).toBe("ok");
});

test("a request on a kept connection that the server closes is sent again", async () => {
  let requests = 0;
  const { ask } = await proxyTo((socket) => (++requests === 2 ? socket.destroy() : socket.write(OK)));
  expect([(await ask("GET /")).body, (await ask("GET /")).body, requests]).toEqual(["ok", "ok", 3]);
});

test.each([
  "no status line\r\n",
  "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nok",
  "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
  "HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
  "HTTP/1.1 200 OK\r\nContent-Length: -2\r\n\r\nok",
  `HTTP/1.1 200 OK\r\n${"A: 1\r\n".repeat(200_000)}`,
  "HTTP/1.1 100 Continue\r\n\r\n".repeat(50_000),
])("an answer whose end cannot be told is a 502 (%#)", async (answer) => {
  const { ask } = await proxyTo((socket) => socket.write(answer));
  expect((await ask("GET /")).status).toBe(502);
});

describe.each([
  ["ends with its connection", "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\npart"],
  ["is chunked", "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n"],
  ["is counted", "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 99\r\n\r\npart"],
])("a reset in a body that %s", (_, start) => {
  const resetting = (socket: Socket) => socket.write(start, () => socket.resetAndDestroy());

  test.each(["on", "off"])("cuts the response and the capture, with buffering %s", async (buffering) => {
    const { ask, log } = await proxyTo(resetting, `proxy_buffering ${buffering};`);
    expect(await ask("GET /")).toMatchObject({ status: 200, body: "part", complete: false });
    expect((await ask("GET /capture")).body).toBe("true part");
    expect(log.join()).toContain("recv() failed (104: Connection reset by peer) while reading upstream");
  });

  test("leaves gzip's stream unfinished", async () => {
    const { ask } = await proxyTo(resetting, "gzip on;");
    const { body, complete } = await ask("GET /\nAccept-Encoding: gzip");
    const compressed = Buffer.from(body, "latin1");
    expect([`${gunzipSync(compressed, { finishFlush: constants.Z_SYNC_FLUSH })}`, complete]).toEqual(["part", false]);
    expect(() => gunzipSync(compressed)).toThrow("unexpected end of file");
  });
});

test("an answer ends with its connection, though the request's body was not read", async () => {
  const early = (socket: Socket) => socket.pause().end("HTTP/1.0 200 OK\r\n\r\nearly");
  const { ask } = await proxyTo(early, "client_max_body_size 0; client_body_buffer_size 32m;");
  expect(await ask(`POST /\n\n${"x".repeat(20_000_000)}`)).toMatchObject({ body: "early", complete: true });
});

test("an HTTP/1.0 client learns of a reset by one of its own", async () => {
  const { port, upstream } = await proxyTo((socket) => socket.write(`${CHUNKED}4\r\npart\r\n`));
  const client = dial(port);
  client.send("GET / HTTP/1.0\r\n\r\n");
  await client.sees("part");
  upstream.sockets[0].resetAndDestroy();
  expect((await once(client.socket, "error"))[0].code).toBe("ECONNRESET");
});

test("chunks pass one by one, with buffering on", async () => {
  const { port } = await proxyTo((socket) => socket.write(`${CHUNKED}5\r\nevent\r\n`));
  const client = dial(port);
  client.send(requestBytes("GET /"));
  await client.sees("event");
});

describe("a buffered answer for a client that does not read", () => {
  const body = randomBytes(24 * 2 ** 20).toString("latin1");

  async function stall(directives: string) {
    const site = await proxyTo((socket) => socket.end(`HTTP/1.0 200 OK\r\n\r\n${body}`, "latin1"), directives);
    const client = dial(site.port);
    client.socket.pause();
    client.send(requestBytes("GET / HTTP/1.0"));
    const readAll = async () => {
      client.socket.resume();
      expect((await client.closed).endsWith(`\r\n\r\n${body}`)).toBe(true);
    };
    return {
      ...site,
      readAll,
      logged: (text: string) => expect.poll(() => site.log.join(), PATIENTLY).toContain(text),
    };
  }

  test("waits in a file with no name, and lets the upstream go", async () => {
    const folder = join(folderWith({}), "spool");
    const { upstream, logged, readAll } = await stall(`proxy_temp_path ${folder} 1 2;`);
    await logged(`buffered to a temporary file ${folder}/`);
    await upstream.allClosed();
    expect(readdirSync(folder)).toEqual([]);
    await readAll();
  });

  test("keeps the upstream waiting once the file is full", async () => {
    const { upstream, logged, readAll } = await stall("proxy_max_temp_file_size 100k;");
    await logged("buffered to a temporary file");
    expect(upstream.sockets[0].writableFinished).toBe(false);
    await readAll();
  });

  test("loses nothing when there can be no file", async () => {
    const { logged, readAll } = await stall(`proxy_temp_path ${join(folderWith({ file: "" }), "file/spool")};`);
    await logged("cannot buffer an upstream response: ENOTDIR");
    await readAll();
  });
});

describe("an unbuffered chunked body", () => {
  async function upload(directives = "") {
    const site = await proxyTo(() => {}, `proxy_request_buffering off; ${directives}`);
    const client = dial(site.port);
    const arrives = (end: RegExp) => expect.poll(() => site.seen.text, PATIENTLY).toMatch(end);
    client.send("POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n3\r\none\r\n");
    await arrives(/\r\nTransfer-Encoding: chunked\r\n\r\n3\r\none\r\n$/);
    return { ...site, client, arrives };
  }

  test("goes on as it arrives", async () => {
    const { client, upstream, arrives, log } = await upload(
      'log_by_lua_block { print("read ", ngx.var.request_length) }',
    );
    client.send("3\r\ntwo\r\n0\r\n\r\n");
    await arrives(/\r\n3\r\ntwo\r\n0\r\n\r\n$/);
    upstream.sockets[0].write(OK);
    expect(parseResponse(await client.closed).body).toBe("ok");
    await expect.poll(() => log.join()).toContain("read 96");
  });

  test("is held to client_max_body_size", async () => {
    const { client, upstream, seen } = await upload("client_max_body_size 5;");
    client.send("3\r\ntwo\r\n0\r\n\r\n");
    expect(parseResponse(await client.closed).status).toBe(413);
    await upstream.allClosed();
    expect(seen.text).toMatch(/one\r\n$/);
  });

  test.each(["leaves", "falls silent"])("gets no last chunk if the client %s", async (how) => {
    const { client, upstream, seen } = await upload(how === "leaves" ? "" : "client_body_timeout 1s;");
    if (how === "leaves") client.socket.destroy();
    await upstream.allClosed();
    expect(seen.text).toMatch(/one\r\n$/);
  });
});
