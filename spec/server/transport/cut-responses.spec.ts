// A response that is cut short must never look whole.

import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import { HOSTS, servePlugin } from "../../support/plugin.js";
import { ask, dial, requestBytes } from "../../support/site.js";

const CUT = "ngx.print(('part'):rep(10)) ngx.flush(true) ngx.exit(ngx.ERROR)";

/** What came, and the code of the error that ended the connection. */
function receive(port: number, request: string) {
  return new Promise<{ text: string; code?: string }>((resolve) => {
    let text = "";
    const socket = connect(port, "127.0.0.1").setEncoding("latin1");
    socket.on("data", (chunk) => (text += chunk)).write(requestBytes(request));
    socket.on("error", ({ code }: NodeJS.ErrnoException) => resolve({ text, code }));
    socket.on("end", () => resolve({ text }));
  });
}

describe.each(HOSTS)("%s", (_, serve) => {
  test.each([
    ["chunks", CUT],
    ["a length", `ngx.header.content_length = 50 ${CUT}`],
    ["a length that the handler falls short of", "ngx.header.content_length = 50 ngx.print(('part'):rep(10))"],
  ])("a body with %s lacks its end", async (_, content) => {
    const { port } = await serve({ locations: { "/": content } });
    expect(await ask(port, "GET /")).toMatchObject({ body: "part".repeat(10), complete: false });
  });

  test.each([
    ["GET / HTTP/1.0", "lua_http10_buffering off;", "part".repeat(10)],
    ["GET /", "chunked_transfer_encoding off;", "part".repeat(10)],
    ["GET /\nAccept-Encoding: gzip", "chunked_transfer_encoding off; gzip on; gzip_types *;", "\x1f\x8b"],
  ])("a body that ends with its connection is ended by a reset: %j, %s", async (request, directives, sent) => {
    const { port } = await serve({ directives, locations: { "/": CUT, "/whole": "ngx.print('whole')" } });
    expect(await receive(port, request)).toEqual({ text: expect.stringContaining(sent), code: "ECONNRESET" });
    expect((await receive(port, request.replace("/", "/whole"))).code).toBeUndefined();
  });

  test("a compressed body lacks its last chunk", async () => {
    const { port } = await serve({ directives: "gzip on; gzip_types *;", locations: { "/": CUT } });
    const response = await ask(port, "GET /\nAccept-Encoding: gzip");
    expect(response).toMatchObject({ headers: { "content-encoding": "gzip" }, complete: false });
  });
});

test("an application's server, which hangs up on a half-closed client, does so with a reset", async () => {
  const content = "ngx.print('part') ngx.flush() repeat ngx.sleep(0.01) until ngx.worker.exiting()";
  const { port } = await servePlugin({ directives: "chunked_transfer_encoding off;", locations: { "/": content } });
  const client = dial(port);
  client.send(requestBytes("GET /"));
  await client.sees("part");
  expect(await once(client.socket.end(), "error")).toMatchObject([{ code: "ECONNRESET" }]);
});

test("a capture of an application's route that is cut is truncated", async () => {
  const locations = { "= /": "ngx.print(ngx.location.capture('/app').truncated)" };
  const { app } = await servePlugin({ locations }, {}, (app) => {
    app.get("/app", (_, { raw }) => void raw.write("part", () => raw.destroy()));
  });
  expect((await app.inject("/")).body).toBe("true");
});

test.each([CUT, "ngx.header.content_length = 50 ngx.print('part')"])("inject fails: %s", async (content) => {
  const { app } = await servePlugin({ locations: { "/": content } });
  await expect(app.inject("/")).rejects.toThrow("destroyed before completion");
  const streamed = await app.inject({ url: "/", payloadAsStream: true });
  await expect(streamed.stream().toArray()).rejects.toThrow("destroyed before completion");
});
