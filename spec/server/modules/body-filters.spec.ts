import { once } from "node:events";
import { connect } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";

test("sub_filter gives what one pattern would, however the body is cut", async () => {
  const { ask } = await serveSite(() => ({
    locations: { "/": "for piece in ngx.var.arg_t:gmatch('[^,]+') do ngx.print(piece) end" },
    directives: "sub_filter_types *; sub_filter_once off; sub_filter $arg_a 1; sub_filter $arg_b 2;",
  }));
  const word = (letters: string, maxLength: number) =>
    fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength, size: "max" });
  const property = fc.asyncProperty(word("ab", 4), word("aB", 4), word("aAb,", 30), async (one, other, text) => {
    const expected = text
      .replaceAll(",", "")
      .replace(new RegExp(`(${one})|${other}`, "gi"), (_, first) => (first ? "1" : "2"));
    expect((await ask(`GET /?a=${one}&b=${other}&t=${text}`)).body).toBe(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

async function unpacking(packed: Buffer) {
  const root = folderWith({ "a.gz": packed });
  const config = (port: number) => `server { listen 127.0.0.1:${port}; root ${root}; gzip_static always; gunzip on;
    log_by_lua_block { ngx.log(ngx.WARN, "sent ", ngx.var.body_bytes_sent) } }`;
  return serveSite((port) => ({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": config(port) }) }));
}

test.each([
  ["is cut short", gzipSync("text").subarray(0, -4), "unexpected end of file"],
  ["is no gzip", Buffer.alloc(200_000, "plain"), "incorrect header check"],
])("gunzip cuts the response when the body %s", async (_, packed, reason) => {
  const { ask, log } = await unpacking(packed);
  expect(await ask("GET /a")).not.toMatchObject({ status: 200, complete: true });
  await expect.poll(() => log.join("\n")).toMatch(new RegExp(`inflate\\(\\) failed: ${reason}[^]*sent`));
});

test("gunzip unpacks no more than its client takes", async () => {
  const megabyte = gzipSync(Buffer.alloc(2 ** 20));
  const { port, log } = await unpacking(Buffer.concat(Array(50).fill(megabyte)));
  const client = dial(port);
  client.send(requestBytes("GET /a"));
  await once(client.socket, "data");
  client.socket.pause();
  await sleep(500);
  client.socket.destroy();
  await expect.poll(() => log.join("\n"), { timeout: 10_000 }).toMatch(/sent \d+/);
  expect(Number(/sent (\d+)/.exec(log.join("\n"))[1])).toBeLessThan(25 * 2 ** 20);
});

test("HTTP/2 has trailers beside a length", async () => {
  const locations = { "/": "ngx.header.content_length = 1 ngx.print('a')" };
  const { url } = await servePlugin({ locations, directives: "add_trailer Late $status;" }, { http2: true });
  const session = connect(url);
  onTestFinished(() => session.destroy());
  const stream = session.request().end().resume();
  const [[head], [trailers]] = await Promise.all([once(stream, "response"), once(stream, "trailers")]);
  expect([head["content-length"], trailers.late]).toEqual(["1", "200"]);
});
