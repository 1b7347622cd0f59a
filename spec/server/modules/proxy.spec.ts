import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { expect, test } from "vitest";
import { listen, TEST_TLS } from "../../support/peers.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";

async function proxyTo(handle: RequestListener, directives = "") {
  const server = createServer(handle);
  const upstream = await listen(server);
  const location = {
    directives: `proxy_pass http://127.0.0.1:${upstream.port}; proxy_http_version 1.1; ${directives}`,
  };
  return { server, upstream, ...(await serveSite(() => ({ locations: { "/": location } }))) };
}

test("both bodies stream", async () => {
  const { port } = await proxyTo(
    (request, response) => request.pipe(response),
    "proxy_request_buffering off; proxy_buffering off;",
  );
  const client = dial(port);
  client.send(requestBytes("POST /\nContent-Length: 11\n\nfirst"));
  await client.sees("first");
  client.send("second");
  expect(await client.closed).toMatch(/second\r\n0\r\n\r\n$/);
});

test("with no temporary file, an upstream is read no faster than the client reads", async () => {
  let sent = 0;
  const { port, upstream } = await proxyTo((_, response) => {
    const more = (error?: unknown) => void (!error && sent++ < 1000 && response.write(Buffer.alloc(2 ** 20), more));
    more();
  }, "send_timeout 200ms; proxy_max_temp_file_size 0;");
  const client = dial(port);
  client.socket.pause();
  client.send(requestBytes("GET /"));
  await expect.poll(() => sent, { timeout: 10_000 }).toBeGreaterThan(0);
  await upstream.allClosed();
  expect(sent).toBeLessThan(100);
});

test("a client that leaves closes the upstream connection", async () => {
  const { port, server } = await proxyTo(() => {});
  const client = dial(port);
  client.send(requestBytes("GET /"));
  const [, response] = await once(server, "request");
  client.socket.destroy();
  await once(response, "close");
  expect(response.writableEnded).toBe(false);
});

test("servers take turns by weight", async () => {
  const [a, b] = await Promise.all(["a", "b"].map((name) => listen(createServer((_, response) => response.end(name)))));
  const { ask } = await serveSite(() => ({
    directives: `upstream pair { server 127.0.0.1:${a.port} weight=2; server 127.0.0.1:${b.port}; }`,
    locations: { "/": { directives: "proxy_pass http://pair;" } },
  }));
  let order = "";
  while (order.length < 6) order += (await ask("GET /")).body;
  expect(order).toBe("abaaba");
});

test("least_conn passes over a server that is busy", async () => {
  const servers = ["a", "b"].map((name) => createServer(({ url }, response) => url === "/" && response.end(name)));
  const [a, b] = await Promise.all(servers.map((server) => listen(server)));
  const { ask, port } = await serveSite(() => ({
    directives: `upstream pair { least_conn; server 127.0.0.1:${a.port}; server 127.0.0.1:${b.port}; }`,
    locations: { "/": { directives: "proxy_pass http://pair;" } },
  }));
  const twoAnswers = async () => [(await ask("GET /")).body, (await ask("GET /")).body].sort();
  dial(port).send(requestBytes("GET /held"));
  const [, held] = await once(servers[0], "request");
  expect(await twoAnswers()).toEqual(["b", "b"]);
  held.end();
  await expect.poll(twoAnswers).toEqual(["a", "b"]);
});

test("an https upstream is verified only when asked", async () => {
  const { port } = await listen(
    createSecureServer({ ...TEST_TLS, minVersion: "TLSv1.3" }, (request, response) =>
      response.end(`${request.socket.servername}`),
    ),
  );
  const pass = `proxy_pass https://127.0.0.1:${port}; proxy_ssl_trusted_certificate ${TEST_TLS.authorityFile};`;
  const { ask } = await serveSite(() => ({
    locations: {
      "/trusting": { directives: pass },
      "/right": { directives: `${pass} proxy_ssl_verify on; proxy_ssl_name peer.test; proxy_ssl_server_name on;` },
      "/old": { directives: `${pass} proxy_ssl_protocols TLSv1.2;` },
      "/wrong": { directives: `${pass} proxy_ssl_verify on; proxy_ssl_name other.test;` },
    },
  }));
  expect((await ask("GET /trusting")).body).toBe("false");
  expect((await ask("GET /right")).body).toBe("peer.test");
  expect((await ask("GET /old")).status).toBe(502);
  expect((await ask("GET /wrong")).status).toBe(502);
});

test.each(["/raw", "/proxied"])("an upgraded connection carries bytes both ways: %s", async (path) => {
  const { port } = await serveSite((port) => ({
    locations: {
      "/raw": `ngx.status = 101 ngx.header.Upgrade = ngx.var.http_upgrade ngx.send_headers() ngx.flush(true)
        local socket = assert(ngx.req.socket(true))
        for _ = 1, 2 do socket:send(socket:receive():upper()) end`,
      "/proxied": {
        directives: `proxy_pass http://127.0.0.1:${port}/raw; proxy_http_version 1.1;
          proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;`,
      },
    },
  }));
  const client = dial(port);
  client.send(`GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: chat\r\n\r\n`);
  await client.sees("Connection: upgrade\r\nUpgrade: chat\r\n\r\n");
  client.send("one\n");
  await client.sees("ONE");
  client.send("two\n");
  expect(await client.closed).toMatch(/^HTTP\/1.1 101 [^]*\r\n\r\nONETWO$/);
});
