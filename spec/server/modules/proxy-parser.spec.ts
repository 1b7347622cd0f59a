// The parser of an upstream's answers, against Node's own.

import { request } from "node:http";
import { Duplex } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decoderFor } from "../../../server/modules/proxy/answer-body.js";
import { HeadParser } from "../../../server/modules/proxy/answer-head.js";
import { InvalidAnswer } from "../../../server/modules/proxy/lines.js";

const REFUSED = "refused";

/** What our parser makes of the packets, if the connection then closes. */
function readOurs(packets: string[]) {
  const parser = new HeadParser();
  let head, decoder;
  let body = "";
  try {
    for (const packet of packets) {
      let chunk: Buffer = Buffer.from(packet, "latin1");
      const whole = chunk;
      if (!head) [head, chunk] = parser.read(chunk) ?? [];
      if (head) body += (decoder ??= decoderFor(head, "GET")).decode(chunk);
      // The connection reads its next packet into the same memory.
      whole.fill(0);
    }
  } catch (error) {
    if (error instanceof InvalidAnswer) return REFUSED;
    throw error;
  }
  if (!decoder?.isComplete && !decoder?.endsWithConnection) return REFUSED;
  return { status: head.status, headers: head.headers.raw, body, trailers: decoder.trailers?.raw ?? [] };
}

function readNodes(wire: string) {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  return new Promise((resolve) => {
    const call = request({ createConnection: () => socket }, (answer) => {
      let body = "";
      answer.setEncoding("latin1").on("data", (text) => (body += text));
      answer.on("error", () => resolve(REFUSED));
      answer.on("end", () =>
        resolve({ status: answer.statusCode, headers: answer.rawHeaders, body, trailers: answer.rawTrailers }),
      );
    });
    call.on("error", () => resolve(REFUSED));
    call.end(() => {
      socket.push(Buffer.from(wire, "latin1"));
      socket.push(null);
    });
  });
}

/** Whole, in two at each place, and a byte at a time. */
function expectOverEverySplit(wire: string, expected: unknown) {
  const results = new Set([JSON.stringify(readOurs([...wire]))]);
  for (let at = 0; at < wire.length; at++) results.add(JSON.stringify(readOurs([wire.slice(0, at), wire.slice(at)])));
  expect([...results]).toEqual([JSON.stringify(expected)]);
}

const data = fc
  .array(fc.oneof(fc.constantFrom("\r\n", "0\r\n\r\n", "HTTP/1.1 200 OK\r\n"), fc.nat(255).map(String.fromCharCode)))
  .map((pieces) => pieces.join(""));
const value = fc.oneof(fc.stringMatching(/^[ -~]{0,12}$/), fc.constant("v".repeat(600)));
const field = fc.tuple(fc.stringMatching(/^X-[\w-]{1,6}$/), value).map(([name, text]) => `${name}:${text}\r\n`);
const fields = fc.array(field, { maxLength: 2 }).map((lines) => lines.join(""));
const chunk = fc
  .tuple(data, fc.constantFrom("", "00"), fc.constantFrom("", ";a", ";a=b"))
  .map(([text, zeros, extension]) => text && `${zeros}${text.length.toString(16)}${extension}\r\n${text}\r\n`);
const chunks = fc
  .tuple(fc.array(chunk, { maxLength: 3 }), fields)
  .map(([all, late]) => `${all.join("")}0\r\n${late}\r\n`);

const framed = fc.oneof(
  data.map((body) => ["", body]),
  data.map((body) => [`content-LENGTH: ${body.length}\r\n`, body]),
  chunks.map((body) => ["Transfer-Encoding: Chunked\r\n", body]),
);

const answerWith = (framing: fc.Arbitrary<string[]>) =>
  fc
    .tuple(
      fc.constantFrom("", "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n"),
      fc.constantFrom("HTTP/1.1 200 OK", "HTTP/1.1 404 Not Found", "HTTP/1.1 599 "),
      fields,
      framing,
    )
    .map(([interim, status, others, [lines, body]]) => `${interim}${status}\r\n${others}${lines}\r\n${body}`);

test("an answer is read as Node reads it, wherever its packets end", async () => {
  const property = fc.asyncProperty(answerWith(framed), async (wire) => {
    const nodes = await readNodes(wire);
    expect(nodes).not.toBe(REFUSED);
    expectOverEverySplit(wire, nodes);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("an answer that is cut short is whole only where it is to Node", async () => {
  const property = fc.asyncProperty(answerWith(framed), fc.integer({ min: 1, max: 30 }), async (whole, missing) => {
    const wire = whole.slice(0, -missing);
    expectOverEverySplit(wire, await readNodes(wire));
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test("ambiguous framing is refused, as it is by Node", async () => {
  const length = fc.nat(20).map((count) => `Content-Length: ${count}\r\n`);
  const chunked = fc.constant("Transfer-Encoding: chunked\r\n");
  const ambiguous = fc.oneof(
    fc.tuple(length, length),
    fc.tuple(length, chunked),
    fc.tuple(chunked, length),
    fc.constantFrom("+5", "-5", "0x5", "5, 5", "5 5", "5.0", "1e1").map((text) => [`Content-Length: ${text}\r\n`]),
    fc.constantFrom("Content-Length : 5\r\n", "Transfer-Encoding\t: chunked\r\n").map((line) => [line]),
  );
  const badChunk = fc.constantFrom("-2\r\nok\r\n", "0x2\r\nok\r\n", "2\r\nokay\r\n", "\r\n", `${"f".repeat(17)}\r\n`);
  const framing = fc.oneof(
    fc.tuple(ambiguous, chunks).map(([lines, body]) => [lines.join(""), body]),
    fc.tuple(chunked, badChunk, chunks).map(([line, bad, rest]) => [line, bad + rest]),
  );
  const property = fc.asyncProperty(answerWith(framing), async (wire) => {
    expect(await readNodes(wire)).toBe(REFUSED);
    expectOverEverySplit(wire, REFUSED);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});

test.each([
  ["Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked", "duplicate header line"],
  ["Transfer-Encoding: gzip, chunked", 'unknown "Transfer-Encoding": "gzip, chunked"'],
  ["Transfer-Encoding: identity", 'unknown "Transfer-Encoding": "identity"'],
  ["Content-Length", 'invalid "Content-Length"'],
])("%j is refused, as it is by nginx", (lines, message) => {
  expect(() => new HeadParser().read(Buffer.from(`HTTP/1.1 200 OK\r\n${lines}\r\n\r\n`))).toThrow(message);
});
