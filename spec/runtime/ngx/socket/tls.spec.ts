import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createServer, type TlsOptions } from "node:tls";
import { describe, expect, it } from "vitest";
import type { SslSettings } from "../../../../runtime/request/settings.js";
import { folderWith } from "../../../support/folder.js";
import { listen, socketRuntime, tcpPeer, TEST_TLS } from "../../../support/peers.js";

const TRUSTING: SslSettings = { trustedCertificate: TEST_TLS.authorityFile, verifyDepth: 1 };
const CONNECT = `local sock = assert(ngx.socket.connect("127.0.0.1", PORT))`;

/** The server says what it saw of the handshake, and then echoes. */
async function withTls(source: string, ssl = TRUSTING, options: TlsOptions = {}) {
  const server = createServer({ ...TEST_TLS, ...options }, (socket) => {
    const seen = [socket.servername, socket.getProtocol(), socket.isSessionReused(), socket.authorized];
    socket.on("error", () => {}).write(`${seen.join(" ")}\n`);
    socket.pipe(socket);
  });
  const { lines, log } = socketRuntime((await listen(server)).port, { settings: { ssl } });
  return { output: await lines(`${CONNECT} ${source}`), log };
}

describe("sslhandshake", () => {
  it("verifies, sends the server's name, and carries bytes both ways", async () => {
    const { output } = await withTls(`
      show(sock:sslhandshake(false, "peer.test", true), sock:receive())
      local data = ("\\0\\255"):rep(1e5)
      show(sock:send(data), sock:receive(#data) == data)`);
    expect(output).toEqual(["true 'peer.test TLSv1.3 false false'", "200000 true"]);
  });

  it("accepts any certificate unless it is asked to verify", async () => {
    const { output } = await withTls(`show(sock:sslhandshake(false, "other.test"))`, { verifyDepth: 1 });
    expect(output).toEqual(["true"]);
  });

  it.each([
    ["peer.test", { verifyDepth: 1 }, "20: unable to get local issuer certificate"],
    ["peer.test", { ...TRUSTING, verifyDepth: 0 }, "22: certificate chain too long"],
    ["other.test", TRUSTING, "certificate host mismatch"],
    ["127.0.0.1", TRUSTING, "certificate host mismatch"],
    ["peer.test", { ...TRUSTING, trustedCertificate: "/no/such/file" }, "handshake failed"],
  ])("refuses %s with %j, and closes", async (name, ssl, error) => {
    const { output, log } = await withTls(`show(sock:sslhandshake(nil, "${name}", true)) show(sock:close())`, ssl);
    expect(output).toEqual([`nil '${error}'`, "nil 'closed'"]);
    expect(log).toHaveLength(1);
  });

  it("resumes a session, and still checks its name", async () => {
    const { output } = await withTls(`
      local session = sock:sslhandshake(nil, "peer.test", true)
      sock:receive() sock:connect("127.0.0.1", PORT)
      session = sock:sslhandshake(session, "peer.test", true)
      show(sock:receive()) sock:connect("127.0.0.1", PORT)
      show(sock:sslhandshake(session, "other.test", true))`);
    expect(output).toEqual(["'peer.test TLSv1.3 true false'", "nil 'certificate host mismatch'"]);
  });

  it("is not repeated on a pooled connection", async () => {
    const { output } = await withTls(`
      sock:sslhandshake() sock:receive() sock:setkeepalive() sock:connect("127.0.0.1", PORT)
      show(sock:getreusedtimes(), sock:sslhandshake(false), sock:send("x"), sock:receive(1))`);
    expect(output).toEqual(["1 true 1 'x'"]);
  });

  it("lets two threads send short messages at once, as nginx would", async () => {
    const { output } = await withTls(`
      sock:sslhandshake() sock:receive()
      local thread = ngx.thread.spawn(function() return sock:send("one ") end)
      show(sock:send("two"), select(2, ngx.thread.wait(thread)), sock:receive(7))`);
    expect(output).toEqual(["3 4 'one two'"]);
  });

  it("keeps to lua_ssl_protocols", async () => {
    const { output } = await withTls(`sock:sslhandshake() show(sock:receive())`, {
      ...TRUSTING,
      protocols: ["TLSv1.2"],
    });
    expect(output).toEqual(["'false TLSv1.2 false false'"]);
  });

  it("does not offer a version that lies between two of lua_ssl_protocols", async () => {
    const ssl = { ...TRUSTING, protocols: ["TLSv1.1", "TLSv1.3"] };
    const { output } = await withTls(`show(sock:sslhandshake(false))`, ssl, { maxVersion: "TLSv1.2" });
    expect(output).toEqual(["nil 'handshake failed'"]);
  });

  it.each([true, false])("with send_status_req %s, asks for an OCSP response or not", async (asks) => {
    let wasAsked = false;
    const server = createServer(TEST_TLS, (socket) => socket.on("error", () => {}));
    server.on("OCSPRequest", (_certificate, _issuer, answer) => {
      wasAsked = true;
      answer(null, null);
    });
    const { lines } = socketRuntime((await listen(server)).port);
    const output = await lines(`${CONNECT} show(sock:sslhandshake(false, "peer.test", false, ${asks}))`);
    expect([output, wasAsked]).toEqual([["true"], asks]);
  });

  it("has sessions, certificates and keys that are cdata", async () => {
    const { output } = await withTls(`local ssl = require "ngx.ssl"
      show(type(sock:sslhandshake()), type(ssl.parse_pem_cert([[${TEST_TLS.cert}]])),
        type(ssl.parse_pem_priv_key([[${TEST_TLS.key}]])))`);
    expect(output).toEqual(["'cdata' 'cdata' 'cdata'"]);
  });

  it("presents a client certificate", async () => {
    const source = `local ssl = require "ngx.ssl"
      show(ssl.parse_pem_cert("no")) show(sock:setclientcert("a", "b"))
      sock:setclientcert(ssl.parse_pem_cert([[${TEST_TLS.cert}]]), ssl.parse_pem_priv_key([[${TEST_TLS.key}]]))
      sock:sslhandshake() show(sock:receive())`;
    expect((await withTls(source, TRUSTING, { requestCert: true })).output).toEqual([
      "nil 'PEM_read_bio_X509_AUX() failed'",
      "nil 'bad cert arg: cdata expected, got string'",
      "'false TLSv1.3 false true'",
    ]);
  });

  it.each([
    ["answers in the clear", "HTTP/1.1 400 Bad Request\r\n\r\n", 0, "handshake failed"],
    ["hangs up", "", 0, "handshake failed"],
    ["is silent", undefined, 5, "timeout"],
  ])("fails when the server %s", async (_name, answer, timeout, error) => {
    const { port } = await tcpPeer((socket) => socket.once("data", () => answer === undefined || socket.end(answer)));
    const output = await socketRuntime(port).lines(`${CONNECT} sock:settimeout(${timeout}) show(sock:sslhandshake())`);
    expect(output).toEqual([`nil '${error}'`]);
  });
});

describe("lua_ssl_*", () => {
  it("presents the configured certificate", async () => {
    const folder = folderWith({ "own.pem": TEST_TLS.cert + TEST_TLS.key });
    const own = [join(folder, "own.pem")];
    const ssl = { ...TRUSTING, certificates: own, keys: own };
    const { output } = await withTls(`sock:sslhandshake() show(sock:receive())`, ssl, { requestCert: true });
    expect(output).toEqual(["'false TLSv1.3 false true'"]);
  });

  it("follows OpenSSL's commands, and logs the secrets", async () => {
    const keyLog = join(folderWith(), "keys");
    const ssl = { ...TRUSTING, commands: [["MaxProtocol", "TLSv1.2"] as const], keyLog };
    const { output } = await withTls(`sock:sslhandshake() show(sock:receive())`, ssl);
    expect(output).toEqual(["'false TLSv1.2 false false'"]);
    expect(readFileSync(keyLog, "latin1")).toMatch(/^CLIENT_RANDOM [\da-f]{64} [\da-f]{96}\n$/);
  });
});

it("getsslsession gives a session once there is one to resume", async () => {
  const { output } = await withTls(`
    show(sock:getsslsession())
    sock:sslhandshake(false) sock:receive() sock:send("a\\n") sock:receive()
    local session = sock:getsslsession()
    sock:close() show(sock:getsslsession())
    sock:connect("127.0.0.1", PORT) sock:sslhandshake(session) show(sock:receive())`);
  expect(output).toEqual(["nil 'no session'", "nil 'closed'", "'false TLSv1.3 true false'"]);
});
