// An answer's trailers, and the rate at which its body is read.

import { expect, test } from "vitest";
import { tcpPeer } from "../../support/peers.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";

async function proxying(answer: string, directives: string) {
  const { port } = await tcpPeer((socket) => socket.once("data", () => socket.end(answer, "latin1")));
  return serveSite(() => ({
    locations: { "/": { directives: `proxy_pass http://127.0.0.1:${port}; ${directives}` } },
  }));
}

const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n";

test.each([
  ["off", "0\r\n\r\n"],
  ["on", "0\r\nx-sum: 12\r\n\r\n"],
])("trailers are variables, and go on with proxy_pass_trailers %s", async (passes, ending) => {
  const { port, log } = await proxying(
    `${CHUNKED}X-Sum: 12\r\nno field\r\nSecret: s\r\n\r\n`,
    `proxy_pass_trailers ${passes}; proxy_hide_header Secret; log_by_lua 'ngx.log(ngx.WARN, "sum ", ngx.var.upstream_trailer_x_sum)';`,
  );
  const client = dial(port);
  client.send(requestBytes("GET /"));
  expect((await client.closed).split("ok\r\n")[1].toLowerCase()).toBe(ending);
  await expect.poll(() => log.join()).toContain("sum 12");
});

test.each([
  ["its length", "Content-Length: 1300\r\n", true],
  ["its connection", "", true],
  ["a break", "Content-Length: 1400\r\n", false],
])("proxy_limit_rate holds back an answer that ends with %s, and loses nothing", async (_, framing, complete) => {
  const body = "0123456789".repeat(130);
  const { ask } = await proxying(`HTTP/1.1 200 OK\r\n${framing}\r\n${body}`, "proxy_limit_rate $args;");
  const startedAt = performance.now();
  expect(await ask("GET /?1000")).toMatchObject({ body, complete });
  expect(performance.now() - startedAt).toBeGreaterThan(290);
});

test("with proxy_pass_header, an answer with no Server or Date gets none", async () => {
  const { ask } = await proxying("HTTP/1.0 200 OK\r\n\r\n", "proxy_pass_header Server; proxy_pass_header Date;");
  expect(Object.keys((await ask("GET /")).headers).sort()).toEqual(["connection", "transfer-encoding"]);
});
