// `app.close()` in an application whose clients do not leave of their own accord.

import { once } from "node:events";
import { connect } from "node:http2";
import { expect, onTestFinished, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { dial } from "../../support/site.js";

const KEPT = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
const UNTIL_EXIT = "ngx.print('a') ngx.flush() repeat ngx.sleep(0.01) until ngx.worker.exiting() ngx.print('bye')";
const FOR_EVER = "ngx.print('<a>') ngx.flush() ngx.sleep(1000)";

function serve(location: string, timeout: string, options = {}) {
  const configPrefix = folderWith({
    "nginx.conf": `worker_shutdown_timeout ${timeout}; server { location / { ${location} } }`,
  });
  return servePlugin({ config: "nginx.conf", configPrefix }, { forceCloseConnections: undefined, ...options });
}

const lua = (source: string) => `content_by_lua_block { ${source} }`;

test("a streaming handler hears of the exit, and its connection is closed after it", async () => {
  const { app, port } = await serve(lua(UNTIL_EXIT), "1h");
  const client = dial(port);
  client.send(KEPT);
  await client.sees("keep-alive");
  await app.close();
  expect(await client.closed).toMatch(/bye\r\n0\r\n\r\n$/);
});

test("pending timers fire when the exit begins, since a request may be waiting for one", async () => {
  const waitForTimer = `local fired = require("ngx.semaphore").new()
    ngx.timer.at(1000, function() fired:post() end) ngx.print("<a>") ngx.flush() ngx.print(fired:wait(1000))`;
  const { app, port } = await serve(lua(waitForTimer), "1h");
  const client = dial(port);
  client.send(KEPT);
  await client.sees("<a>");
  await app.close();
  expect(await client.closed).toContain("true");
});

test("a response that begins during the exit announces the close", async () => {
  const { app, port, log } = await serve(
    lua("print('waiting') repeat ngx.sleep(0.01) until ngx.worker.exiting()"),
    "1h",
  );
  const client = dial(port);
  client.send(KEPT);
  await expect.poll(() => log.join()).toContain("waiting");
  await app.close();
  expect(await client.closed).toContain("Connection: close");
});

test.each([
  ["a stream", FOR_EVER],
  ["a raw socket", "local raw = ngx.req.socket(true) raw:send('<a>') raw:receive()"],
  [
    "an upgraded socket",
    "ngx.status = 101 ngx.send_headers() ngx.flush(true) ngx.req.socket(true):send('<a>') ngx.sleep(1000)",
  ],
])("%s is cut after worker_shutdown_timeout", async (_, content) => {
  const { app, port } = await serve(lua(content), "50ms");
  const client = dial(port);
  client.send(KEPT);
  await client.sees("<a>");
  await app.close();
  expect(await client.closed).toMatch(/<a>(\r\n)?$/);
});

test("a tunnel is cut after worker_shutdown_timeout", async () => {
  const upstream = await serve(
    lua(
      `ngx.status = 101 ngx.header.Upgrade = "x" ngx.send_headers() ngx.flush(true)
      local raw = ngx.req.socket(true) raw:send("<a>") raw:receive()`,
    ),
    "50ms",
  );
  const { app, port } = await serve(
    `proxy_pass ${upstream.url}; proxy_http_version 1.1; proxy_set_header Upgrade x; proxy_set_header Connection upgrade;`,
    "50ms",
  );
  const client = dial(port);
  client.send("GET / HTTP/1.1\r\nHost: a\r\nUpgrade: x\r\nConnection: upgrade\r\n\r\n");
  await client.sees("<a>");
  await app.close();
  expect(await client.closed).toMatch(/<a>$/);
});

test("a body that ends with its connection is reset when it is given up", async () => {
  const { app, port } = await serve(`chunked_transfer_encoding off; ${lua(FOR_EVER)}`, "50ms");
  const client = dial(port);
  client.send(KEPT);
  await client.sees("<a>");
  const [[error]] = await Promise.all([once(client.socket, "error"), app.close()]);
  expect(error.code).toBe("ECONNRESET");
});

test.each([
  [UNTIL_EXIT, "1h", "abye", true],
  ["ngx.print('done')", "1h", "done", true],
  [FOR_EVER, "50ms", "<a>", false],
])("an HTTP/2 session is closed: %s", async (content, timeout, expected, isWhole) => {
  const { app, url } = await serve(lua(content), timeout, { http2: true });
  const session = connect(url).on("error", () => {});
  onTestFinished(() => session.destroy());
  const stream = session.request().on("error", () => {});
  let body = "";
  stream.on("data", (chunk) => (body += chunk));
  const closed = new Promise((resolve) => stream.on("close", resolve));
  await once(stream, "data");
  await app.close();
  await closed;
  expect([body, stream.rstCode === 0]).toEqual([expected, isWhole]);
});
