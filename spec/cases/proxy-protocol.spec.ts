import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { dial, parseResponse, requestBytes } from "../support/site.js";
import { askHttp2, certificate, openSession, serveTls, visit } from "../support/tls.js";

const SHOW = `return 200 "$proxy_protocol_addr:$proxy_protocol_port $proxy_protocol_server_addr:$proxy_protocol_server_port $remote_addr";`;
const TEXT = "PROXY TCP4 192.0.2.1 192.0.2.2 10 20\r\n";
const SHOWN = "192.0.2.1:10 192.0.2.2:20 127.0.0.1";

function binary(command: number, family: number, hex: string) {
  const body = Buffer.from(hex, "hex").toString("latin1");
  return `\r\n\r\n\0\r\nQUIT\n${String.fromCharCode(0x20 + command, family, 0, body.length)}${body}`;
}

const serve = (parameters = "", directives = "") =>
  serveTls(`server { LISTEN proxy_protocol ${parameters}; ${certificate("curve.pem")} ${directives} ${SHOW} }`);

async function ask(port: number, header: string) {
  const client = dial(port);
  client.send(header + requestBytes("GET /"));
  return parseResponse(await client.closed);
}

async function afterHeader(port: number) {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  await new Promise((done) => socket.write(TEXT, done));
  return socket;
}

test("both versions of the header give their addresses", async () => {
  const { port } = await serve();
  const ipv6 = (last: string) => `20010db8${last.padStart(24, "0")}`;
  for (const [header, body] of [
    [TEXT, SHOWN],
    ["PROXY TCP6 2001:db8::1 2001:db8::2 0 65535\r\n", "2001:db8::1: 2001:db8::2:65535 127.0.0.1"],
    ["PROXY UNKNOWN anything\r\n", ": : 127.0.0.1"],
    [binary(1, 0x11, "c0000201c0000202000a0014"), SHOWN],
    [binary(1, 0x21, `${ipv6("1")}${ipv6("2")}000a0014`), "2001:db8::1:10 2001:db8::2:20 127.0.0.1"],
    [binary(0, 0x11, "c0000201c0000202000a0014"), ": : 127.0.0.1"],
    [binary(1, 0x00, ""), ": : 127.0.0.1"],
  ]) {
    expect((await ask(port, header)).body).toBe(body);
  }
});

test.each(["", "PROXY TCP4 192.0.2.1\r\n", "PROXY TCP4 192.0.2.1 192.0.2.2 10 65536\r\n"])(
  "a connection that begins with %j is closed",
  async (header) => {
    const { port, logged } = await serve();
    expect((await ask(port, header)).status).toBe(0);
    await logged('broken header: "');
  },
);

test.each([
  ["127.0.0.1", "192.0.2.1"],
  ["192.0.2.9", "127.0.0.1"],
])("with set_real_ip_from %s, the client is %s", async (trusted, client) => {
  const { port } = await serve("", `set_real_ip_from ${trusted}; real_ip_header proxy_protocol;`);
  expect((await ask(port, TEXT)).body.split(" ")[2]).toBe(client);
});

test("the client's address gets its usual spelling", async () => {
  const { port } = await serve("", "set_real_ip_from 127.0.0.1; real_ip_header proxy_protocol;");
  expect((await ask(port, "PROXY TCP6 2001:DB8:0::1 ::2 1 2\r\n")).body).toBe("2001:DB8:0::1:1 ::2:2 2001:db8::1");
});

test("the header comes before TLS, and before HTTP/2", async () => {
  const secure = await serve("ssl");
  expect((await visit(secure.port, { socket: await afterHeader(secure.port) })).body).toBe(SHOWN);
  const { port } = await serve("http2");
  const socket = await afterHeader(port);
  expect((await askHttp2(openSession("http://localhost", { createConnection: () => socket }))).body).toBe(SHOWN);
});

test("the header is no part of the request's length", async () => {
  const { port } = await serveTls("server { LISTEN proxy_protocol; return 200 $request_length; }");
  const client = dial(port);
  const request = "GET  / HTTP/1.0\r\nHost:a\r\n\r\n";
  client.send(TEXT + request);
  expect(parseResponse(await client.closed).body).toBe(`${request.length}`);
});
