import fc from "fast-check";
import { expect, test } from "vitest";
import { dial, requestBytes, serveSite } from "../../support/site.js";

const body = fc.constantFrom("", "a", "\r\n\r\n", "POST /a HTTP/1.1\r\n\r\n");
const request = fc.tuple(fc.constantFrom("", " ", "   "), body, fc.boolean()).map(([space, text, isChunked]) => {
  const chunk = text && `${text.length.toString(16)}\r\n${text}\r\n`;
  const framing = isChunked ? "Transfer-Encoding: chunked" : `Content-Length: ${text.length}`;
  return {
    head: `POST /a HTTP/1.1\r\nHost:${space}a\r\n${framing}\r\n\r\n`,
    body: isChunked ? `${chunk}0\r\n\r\n` : text,
  };
});

test("each of the requests in a packet knows its own head and length", async () => {
  const content = `ngx.req.read_body() ngx.print("<" .. ngx.var.request_length .. ngx.req.raw_header() .. ">")`;
  const { port } = await serveSite(() => ({ locations: { "/a": content } }));
  const property = fc.asyncProperty(fc.array(request, { minLength: 1, maxLength: 4 }), async (requests) => {
    const client = dial(port);
    client.send(requests.map(({ head, body }) => head + body).join("") + requestBytes("HEAD /"));
    const expected = requests.map(({ head, body }) => `<${head.length + body.length}${head}>`);
    expect((await client.closed).match(/<[^>]*>/g)).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
