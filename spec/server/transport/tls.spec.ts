import { once } from "node:events";
import { connect as connectPlainly, createServer } from "node:net";
import { connect } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_HELLO_BYTES, readClientHello } from "../../../server/transport/tls-records.js";
import { folderWith } from "../../support/folder.js";
import { listen, TEST_RSA, TEST_TLS } from "../../support/peers.js";
import { dial, parseResponse, requestBytes, serveSite } from "../../support/site.js";

/** The default server's key is on an elliptic curve, and the other's is RSA. */
function serveTwo(directives = "") {
  const configPrefix = folderWith({
    "curve.pem": TEST_TLS.cert + TEST_TLS.key,
    "rsa.pem": TEST_RSA,
    "nginx.conf": `${directives}
      server { listen 127.0.0.1:1 ssl; ssl_certificate curve.pem; ssl_certificate_key curve.pem; return 200 $ssl_cipher; }
      server { listen 127.0.0.1:1; server_name rsa.test; ssl_certificate rsa.pem; ssl_certificate_key rsa.pem;
        ssl_ciphers ECDHE-RSA-AES256-GCM-SHA384; }`,
  });
  return serveSite(() => ({ config: "nginx.conf", configPrefix }));
}

async function visit(port: number, options: object) {
  const socket = connect({ port, host: "127.0.0.1", rejectUnauthorized: false, ...options });
  const client = dial(port, socket);
  await once(socket, "secureConnect");
  const name = socket.getPeerCertificate().subject.CN;
  client.send(requestBytes("GET /"));
  return { name, cipher: parseResponse(await client.closed).body };
}

test("a named server has its own certificate and ciphers, whatever the type of its key", async () => {
  const { port } = await serveTwo();
  expect((await visit(port, { servername: "RSA.test" })).name).toBe("rsa.test");
  expect((await visit(port, { servername: "rsa.test", maxVersion: "TLSv1.2" })).cipher).toMatch(/RSA-AES256-GCM/);
  expect((await visit(port, { servername: "other.test" })).name).toBe("peer.test");
  expect((await visit(port, {})).name).toBe("peer.test");
});

test("a greeting may come in pieces", async () => {
  const { port } = await serveTwo();
  const relay = await listen(
    createServer((client) => {
      const server = connectPlainly({ port, host: "127.0.0.1", noDelay: true }).on("error", () => {});
      server.pipe(client);
      client.once("data", async (hello) => {
        for (const piece of [hello.subarray(0, 3), hello.subarray(3, 60), hello.subarray(60)]) {
          await new Promise((resolve) => setTimeout(resolve, 10));
          server.write(piece);
        }
        client.pipe(server);
      });
    }),
  );
  expect((await visit(relay.port, { servername: "rsa.test" })).name).toBe("rsa.test");
});

test("plain HTTP meets error_page 497", async () => {
  const { ask } = await serveTwo("error_page 497 =301 https://$host$request_uri;");
  expect(await ask("GET /a?b")).toMatchObject({ status: 301, headers: { location: "https://localhost/a?b" } });
});

test.each(["", "\x16\x03\x01\x02"])("a client that stalls at %j is dropped", async (bytes) => {
  const { port } = await serveTwo("client_header_timeout 50ms;");
  const client = dial(port);
  client.send(bytes);
  expect(await client.closed).toBe("");
});

function serverNameIn(records: Buffer) {
  const hello = readClientHello(records);
  return typeof hello === "object" ? hello.serverName : undefined;
}

test("a damaged greeting gives a part of itself or no name", async () => {
  const server = createServer();
  const { port } = await listen(server);
  dial(port, connect({ port, host: "127.0.0.1", servername: "a.test" }));
  const [hello] = await once((await once(server, "connection"))[0], "data");
  expect(serverNameIn(hello)).toBe("a.test");
  fc.assert(
    fc.property(fc.nat(hello.length), fc.nat(hello.length), fc.nat(255), (length, at, byte) => {
      const damaged = Buffer.from(hello.subarray(0, length));
      damaged[at] = byte;
      expect(damaged.toString("latin1")).toContain(serverNameIn(damaged) ?? "");
    }),
    { seed: 4, numRuns: 2000 },
  );
});

test("a greeting may span several records, up to its limit", async () => {
  const server = createServer();
  const { port } = await listen(server);
  dial(port, connect({ port, host: "127.0.0.1", servername: "a.test" }));
  const [hello] = await once((await once(server, "connection"))[0], "data");
  const record = (part: Buffer) =>
    Buffer.concat([Buffer.from([0x16, 3, 1, part.length >> 8, part.length & 0xff]), part]);
  expect(
    serverNameIn(Buffer.concat([hello.subarray(5, 7), hello.subarray(7, 99), hello.subarray(99)].map(record))),
  ).toBe("a.test");
  const announcing = (length: number) => readClientHello(record(Buffer.from([1, length >> 16, length >> 8, length])));
  expect(announcing(MAX_HELLO_BYTES - 4)).toBeUndefined();
  expect(announcing(MAX_HELLO_BYTES - 3)).toBe("malformed");
});
