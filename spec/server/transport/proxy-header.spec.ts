import fc from "fast-check";
import { expect, test } from "vitest";
import { readProxyHeader } from "../../../server/transport/proxy-header.js";
import { dial, parseResponse, requestBytes } from "../../support/site.js";
import { serveTls } from "../../support/tls.js";

const field = (type: number, value: string) => String.fromCharCode(type, 0, value.length) + value;

const FIELDS = field(0x02, "a.test") + field(0xea, "own") + field(0x20, `\x01\0\0\0\x07${field(0x22, "client")}`);
const BINARY = `\r\n\r\n\0\r\nQUIT\n\x21\x11\0${String.fromCharCode(12 + FIELDS.length)}\xc0\0\x02\x01\xc0\0\x02\x02\0\x0a\0\x14${FIELDS}`;
const TEXT = "PROXY TCP4 192.0.2.1 192.0.2.2 10 20\r\n";

const read = (text: string) => readProxyHeader(Buffer.from(text, "latin1"));

test("the fields of version 2 are variables", async () => {
  const names = ["authority", "0xEA", "ssl_cn", "ssl_0x22", "ssl_verify", "alpn", "typo"];
  const { port, logged } = await serveTls(
    `server { LISTEN proxy_protocol; return 200 "${names.map((name) => `$proxy_protocol_tlv_${name}`)}"; }`,
  );
  const client = dial(port);
  client.send(BINARY + requestBytes("GET /"));
  expect(parseResponse(await client.closed).body).toBe("a.test,own,client,client,7,,");
  await logged('unknown PROXY protocol TLV "typo"');
});

test.each([TEXT, BINARY])("a header is waited for until its last byte, and ends there (%#)", (header) => {
  for (let length = 1; length < header.length; length++) expect(read(header.slice(0, length))).toBeUndefined();
  expect(read(`${header}GET`)).toMatchObject({
    length: header.length,
    header: { remoteAddress: "192.0.2.1", localPort: 20 },
  });
});

test("a line that does not end is refused at 107 bytes", () => {
  expect(read("PROXY ".padEnd(106, "a"))).toBeUndefined();
  expect(read("PROXY ".padEnd(107, "a"))).toHaveProperty("error");
});

test("a damaged header is refused, waited for, or read within its bytes", () => {
  fc.assert(
    fc.property(fc.constantFrom(TEXT, BINARY), fc.nat(40), fc.nat(255), (header, at, byte) => {
      const damaged = Buffer.from(header, "latin1");
      damaged[at] = byte;
      const reading = readProxyHeader(damaged);
      expect(reading && "length" in reading ? reading.length : 0).toBeLessThanOrEqual(header.length);
    }),
    { seed: 7, numRuns: 2000 },
  );
});
