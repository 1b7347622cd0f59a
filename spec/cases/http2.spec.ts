import { once } from "node:events";
import { expect, test } from "vitest";
import { dial } from "../support/site.js";
import { askHttp2, certificate, openSession, presenting, serveTls } from "../support/tls.js";

async function serve(directives: string, scheme = "http") {
  const served = await serveTls(
    `server { LISTEN ${scheme === "https" ? "ssl" : ""} http2; ${certificate("curve.pem")} ${directives} }`,
  );
  return { ...served, session: openSession(`${scheme}://127.0.0.1:${served.port}`) };
}

test.each([
  ["http", "h2c"],
  ["https", "h2"],
])("%s is served as %s", async (scheme, name) => {
  const { session } = await serve(`return 200 "$http2 $scheme $request $host $http_host $http_cookie";`, scheme);
  const { body } = await askHttp2(session, { ":path": "/a?b", ":authority": "A.test:1", cookie: ["c=1", "d=2"] });
  expect(body).toBe(`${name} ${scheme} GET /a?b HTTP/2.0 a.test A.test:1 c=1; d=2`);
});

test("a client that does not ask for HTTP/2 gets HTTP/1.1", async () => {
  const { visit } = await serve(`return 200 "$server_protocol $http2.";`, "https");
  expect((await visit()).body).toBe("HTTP/1.1 .");
  expect((await visit({ ALPNProtocols: ["http/1.1"] })).body).toBe("HTTP/1.1 .");
  await expect(visit({ ALPNProtocols: ["other"] })).rejects.toThrow("no application protocol");
});

test("the authority chooses the server", async () => {
  const { port } = await serveTls(
    "server { LISTEN http2; return 200 a; } server { LISTEN; server_name b.test; return 200 b; }",
  );
  const session = openSession(`http://127.0.0.1:${port}`);
  expect((await askHttp2(session)).body).toBe("a");
  expect((await askHttp2(session, { ":authority": "b.test" })).body).toBe("b");
});

test("any method reaches the site, but TRACE", async () => {
  const { session } = await serve("return 200 $request_method;");
  expect((await askHttp2(session, { ":method": "FROB" })).body).toBe("FROB");
  expect((await askHttp2(session, { ":method": "TRACE" })).headers?.[":status"]).toBe(405);
});

test("a body of unknown length is read, up to client_max_body_size", async () => {
  const { session } = await serve(`client_max_body_size 200k; client_body_buffer_size 256k;
    location / { content_by_lua_block { ngx.req.read_body() ngx.print(#ngx.req.get_body_data()) } }`);
  const post = (size: number) => askHttp2(session, { ":method": "POST" }, "a".repeat(size));
  expect((await post(200_000)).body).toBe("200000");
  expect((await post(210_000)).headers?.[":status"]).toBe(413);
});

test("a stream whose body is not wanted ends with its response", async () => {
  const { session } = await serve("return 200 early;");
  const stream = session.request({ ":method": "POST" });
  stream.write("part");
  let body = "";
  await once(
    stream.on("data", (chunk) => (body += chunk)),
    "close",
  );
  expect({ body, reset: stream.rstCode }).toEqual({ body: "early", reset: 0 });
});

test("client certificates are checked", async () => {
  const { port, session } = await serve(
    "ssl_verify_client on; ssl_client_certificate root.pem; return 200 $ssl_client_s_dn;",
    "https",
  );
  expect((await askHttp2(session)).headers?.[":status"]).toBe(400);
  expect((await askHttp2(openSession(`https://127.0.0.1:${port}`, presenting("direct")))).body).toBe("CN=direct");
});

test.each(["keepalive_requests 2;", "keepalive_timeout 300ms;"])("%s ends the connection in order", async (limit) => {
  const { session } = await serve(`${limit} return 200 $connection_requests;`);
  const goaway = once(session, "goaway");
  const answers = await Promise.all([askHttp2(session), askHttp2(session)]);
  expect(answers.map(({ reset, headers }) => [reset, headers?.[":status"]])).toEqual([
    [0, 200],
    [0, 200],
  ]);
  expect((await goaway).slice(0, 2)).toEqual([0, 3]);
});

test("a client may leave its SETTINGS out", async () => {
  const { port } = await serve("return 200 served;");
  const client = dial(port);
  client.send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  await client.sees("\x04\0\0\0\0\0");
  // HEADERS that end stream 1: GET, http, /, and the authority "a".
  client.send("\0\0\x06\x01\x05\0\0\0\x01\x82\x86\x84\x41\x01a");
  await client.sees("served");
});
