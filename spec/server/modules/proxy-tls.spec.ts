// What the proxy presents to an upstream, and what it checks of it.

import { createPrivateKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { fileURLToPath } from "node:url";
import type { TLSSocket } from "node:tls";
import { expect, test } from "vitest";
import { folderWith, writeFiles } from "../../support/folder.js";
import { listen, TEST_RSA, TEST_TLS } from "../../support/peers.js";
import { serveSite } from "../../support/site.js";

/** A self-signed certificate for `revoked.test`, its key, and a list that revokes it. */
const REVOKED = fileURLToPath(new URL("../../support/certificates/revoked-upstream.pem", import.meta.url));

/** The upstream answers with the name in its client's certificate. */
async function proxying(directives: string, identity = { cert: TEST_TLS.cert, key: TEST_TLS.key }) {
  const server = createServer({ ...identity, requestCert: true, rejectUnauthorized: false }, ({ socket }, response) =>
    response.end(`${(socket as TLSSocket).getPeerCertificate().subject?.CN}`),
  );
  const { port } = await listen(server);
  return serveSite(() => ({
    directives: `upstream u { server 127.0.0.1:${port}; keepalive 4; }`,
    locations: {
      "/": {
        directives: `proxy_pass https://u; proxy_http_version 1.1; proxy_set_header Connection ""; ${directives}`,
      },
    },
  }));
}

test("an encrypted key is opened with one of the passphrases", async () => {
  const key = createPrivateKey(TEST_RSA).export({
    format: "pem",
    type: "pkcs8",
    cipher: "aes-128-cbc",
    passphrase: "b",
  });
  const folder = folderWith({ cert: TEST_RSA, key, right: "a\nb\n", wrong: "a\n" });
  const files = `proxy_ssl_certificate ${folder}/cert; proxy_ssl_certificate_key ${folder}/key;`;
  const { ask } = await proxying(`${files} proxy_ssl_password_file ${folder}/right;`);
  expect((await ask("GET /")).body).toBe("rsa.test");
  await expect(proxying(`${files} proxy_ssl_password_file ${folder}/wrong;`)).rejects.toThrow(
    "cannot load certificate key",
  );
  await expect(proxying(`proxy_ssl_certificate ${folder}/cert;`)).rejects.toThrow('no "proxy_ssl_certificate_key"');
});

test("variables choose the certificate, and a kept connection serves only its own", async () => {
  const folder = folderWith({ "in/a": TEST_RSA, "in/b": TEST_TLS.cert + TEST_TLS.key, outside: TEST_RSA });
  const { ask, log } = await proxying(`set $file ""; if ($args) { set $file ${folder}/in/$args; }
    proxy_ssl_certificate $file; proxy_ssl_certificate_key ${folder}/in/$args;`);
  const names = [];
  for (const query of ["?a", "?b", "", "?a"]) names.push((await ask(`GET /${query}`)).body);
  expect(names).toEqual(["rsa.test", "peer.test", "undefined", "rsa.test"]);
  writeFiles(folder, { "in/b": TEST_RSA });
  expect((await ask("GET /?b")).body).toBe("rsa.test");
  expect((await ask("GET /?../outside")).status).toBe(500);
  expect((await ask("GET /?missing")).status).toBe(500);
  expect(log.at(-1)).toContain(`cannot load certificate "${folder}/in/missing"`);
});

const TRUSTING = `proxy_ssl_verify on; proxy_ssl_trusted_certificate ${TEST_TLS.authorityFile};`;

test.each([
  [
    `${TRUSTING} proxy_ssl_name other.test;`,
    'upstream SSL certificate does not match "other.test" while SSL handshaking',
  ],
  [`${TRUSTING} proxy_ssl_name peer.test; proxy_ssl_verify_depth 0;`, "verify error: (22:certificate chain too long)"],
  [`proxy_ssl_verify on; proxy_ssl_trusted_certificate ${REVOKED};`, "verify error: (20:unable to get local issuer"],
])("a server is refused, and the log says why: %#", async (directives, message) => {
  const { ask, log } = await proxying(directives);
  expect((await ask("GET /")).status).toBe(502);
  expect(log.join()).toContain(message);
});

test("a server is trusted until its certificate is revoked", async () => {
  const pem = readFileSync(REVOKED, "latin1");
  const trusting = `proxy_ssl_verify on; proxy_ssl_trusted_certificate ${REVOKED}; proxy_ssl_name revoked.test;`;
  const before = await proxying(trusting, { cert: pem, key: pem });
  expect((await before.ask("GET /")).status).toBe(200);
  const after = await proxying(`${trusting} proxy_ssl_crl ${REVOKED};`, { cert: pem, key: pem });
  expect((await after.ask("GET /")).status).toBe(502);
  expect(after.log.join()).toContain("(23:certificate revoked)");
});
