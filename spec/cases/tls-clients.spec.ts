// Client certificates.

import { connect, createServer } from "node:net";
import { expect, test } from "vitest";
import { listen } from "../support/peers.js";
import { certificate, presenting, serveTls, STRANGER, visit } from "../support/tls.js";

const server = (directives: string) => `server { LISTEN ssl; ${certificate("curve.pem")} ${directives}
  add_header Verdict $ssl_client_verify always; return 200 $ssl_client_s_dn; }`;

const verifying = (mode: string, more = "") =>
  serveTls(server(`ssl_verify_client ${mode}; ssl_client_certificate root.pem; ${more}`));

const EXPIRED = "FAILED:certificate has expired";
const SELF_SIGNED = "FAILED:self-signed certificate";

test.each([
  ["on", [400, 200, 400, 400]],
  ["optional", [200, 200, 400, 400]],
  ["optional_no_ca", [200, 200, 200, 400]],
])("ssl_verify_client %s", async (mode, statuses) => {
  const { visit } = await verifying(mode);
  for (const maxVersion of ["TLSv1.2", "TLSv1.3"] as const) {
    const clients = [{}, presenting("direct"), STRANGER, presenting("expired")];
    const answers = await Promise.all(clients.map((client) => visit({ ...client, maxVersion })));
    expect(answers.map(({ status }) => status)).toEqual(statuses);
    expect(answers.map(({ headers }) => headers.verdict)).toEqual(["NONE", "SUCCESS", SELF_SIGNED, EXPIRED]);
    expect(answers[1].body).toBe("CN=direct");
  }
});

test("a server that does not verify asks for no certificate", async () => {
  const { visit } = await verifying("off");
  expect(await visit(presenting("direct"))).toMatchObject({ status: 200, headers: { verdict: "NONE" } });
});

test("the refusals have pages and log lines of their own", async () => {
  const { visit, logged } = await verifying("on");
  expect((await visit()).body).toContain("<title>400 No required SSL certificate was sent</title>");
  expect((await visit(presenting("expired"))).body).toContain("<title>400 The SSL certificate error</title>");
  await logged("client sent no required SSL certificate");
  await logged("client SSL certificate verify error: (10:certificate has expired)");
});

test("error_page takes 495 and 496", async () => {
  const { visit } = await verifying("on", "error_page 495 =301 http://bad.test; error_page 496 =302 http://none.test;");
  expect(await visit(STRANGER)).toMatchObject({ status: 301, headers: { location: "http://bad.test" } });
  expect(await visit()).toMatchObject({ status: 302, headers: { location: "http://none.test" } });
});

test.each([
  [0, [200, 400, 400]],
  [1, [200, 200, 400]],
  [2, [200, 200, 200]],
])("ssl_verify_depth %d counts the intermediates", async (depth, statuses) => {
  const { visit } = await verifying("on", `ssl_verify_depth ${depth};`);
  const clients = ["direct", "one-between", "two-between"];
  const answers = await Promise.all(clients.map((name) => visit(presenting(name))));
  expect(answers.map(({ status }) => status)).toEqual(statuses);
});

test("a forged issuer does not shorten a chain", async () => {
  const { visit } = await verifying("on", "ssl_verify_depth 1;");
  expect((await visit(presenting("look-alike"))).status).toBe(400);
});

test.each([
  ["TLSv1.2", "on"],
  ["TLSv1.3", "on"],
  ["TLSv1.2", "off"],
  ["TLSv1.3", "off"],
] as const)("a resumed session keeps its verdict, in %s with tickets %s", async (maxVersion, tickets) => {
  const { visit } = await verifying("on", `ssl_session_tickets ${tickets}; ssl_session_cache shared:sessions:1m;`);
  const again = async (name: string) =>
    visit({ maxVersion, session: (await visit({ ...presenting(name), maxVersion })).session });
  expect(await again("one-between")).toMatchObject({ isResumed: true, status: 200, body: "CN=one" });
  expect((await again("two-between")).status).toBe(400);
  expect((await again("expired")).status).toBe(400);
});

test("ssl_crl", async () => {
  const { visit } = await verifying("on", "ssl_crl crl.pem;");
  expect((await visit(presenting("direct"))).status).toBe(200);
  expect(await visit(presenting("revoked"))).toMatchObject({
    status: 400,
    headers: { verdict: "FAILED:certificate revoked" },
  });
});

/** All that the server sends in a visit by TLS 1.2, whose handshake can be read. */
async function overheard(port: number) {
  let received = "";
  const relay = createServer((client) => {
    const server = connect(port, "127.0.0.1").on("error", () => {});
    client.pipe(server).pipe(client);
    server.on("data", (chunk) => (received += chunk.toString("latin1")));
  });
  await visit((await listen(relay)).port, { maxVersion: "TLSv1.2" });
  return received;
}

test("ssl_trusted_certificate is trusted, and not named to the client", async () => {
  const trust = "ssl_verify_client on; ssl_client_certificate rsa.pem; ssl_trusted_certificate root.pem;";
  const { port, visit } = await serveTls(server(trust));
  for (const maxVersion of ["TLSv1.2", "TLSv1.3"] as const) {
    expect(await visit({ ...presenting("one-between"), maxVersion })).toMatchObject({ status: 200, body: "CN=one" });
  }
  const received = await overheard(port);
  expect(received).toContain("rsa.test");
  expect(received).not.toContain("\x04root");
});

test("each server has its own authorities, and serves no handshake that was another's", async () => {
  const { visit } = await serveTls(
    server("server_name open.test;") +
      server("server_name a.test; ssl_verify_client on; ssl_client_certificate root.pem;") +
      server("server_name b.test; ssl_verify_client on; ssl_client_certificate stranger.pem;"),
  );
  const status = async (...args: Parameters<typeof visit>) => (await visit(...args)).status;
  expect(await status({ servername: "open.test" })).toBe(200);
  expect(await status({ servername: "a.test", ...presenting("direct") })).toBe(200);
  expect(await status({ servername: "a.test", ...STRANGER })).toBe(400);
  expect(await status({ servername: "b.test", ...STRANGER })).toBe(200);
  expect(await status({ servername: "b.test", ...STRANGER }, "GET /\nHost: a.test")).toBe(421);
  expect(await status({ servername: "open.test" }, "GET /\nHost: a.test")).toBe(421);
  expect(await status(presenting("direct"), "GET /\nHost: a.test")).toBe(400);
});
