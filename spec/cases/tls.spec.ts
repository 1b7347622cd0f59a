// A server's certificates, sessions and variables.

import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { TEST_RSA } from "../support/peers.js";
import { certificate, ISSUED_FILES, serveTls } from "../support/tls.js";

const server = (directives: string) => `server { LISTEN ssl; ${directives} }`;
const CURVE = certificate("curve.pem");
const VERSIONS = ["TLSv1.2", "TLSv1.3"] as const;

test("a server may have a certificate for each kind of key", async () => {
  const { visit } = await serveTls(server(CURVE + certificate("rsa.pem")));
  expect((await visit({ sigalgs: "ecdsa_secp256r1_sha256" })).name).toBe("peer.test");
  expect((await visit({ sigalgs: "rsa_pss_rsae_sha256" })).name).toBe("rsa.test");
});

test("ssl_password_file is tried line by line", async () => {
  const locked = "ssl_certificate direct.pem; ssl_certificate_key locked-key.pem; ssl_password_file words;";
  const { visit } = await serveTls(server(locked), { words: "wrong\r\n\nsesame\r\n" });
  expect((await visit()).name).toBe("direct");
});

test("variables choose a certificate, as a file or as data", async () => {
  const { visit, logged } = await serveTls(
    `map $ssl_server_name $pem { inline.test "data:${TEST_RSA}"; default $ssl_server_name.pem; }
    ${server(certificate("$pem"))}`,
  );
  expect((await visit({ servername: "curve" })).name).toBe("peer.test");
  expect((await visit({ servername: "inline.test" })).name).toBe("rsa.test");
  await expect(visit({ servername: "absent" })).rejects.toThrow("alert");
  await logged('absent.pem"');
});

test("ssl_reject_handshake", async () => {
  const { visit } = await serveTls(server("ssl_reject_handshake on;") + server(`server_name a.test; ${CURVE}`));
  await expect(visit()).rejects.toThrow("unrecognized name");
  await expect(visit({ servername: "b.test" })).rejects.toThrow("unrecognized name");
  expect((await visit({ servername: "a.test" })).name).toBe("peer.test");
});

test("ssl on", async () => {
  const { visit } = await serveTls(`server { LISTEN; ssl on; ${CURVE} return 200 $scheme; }`);
  expect((await visit()).body).toBe("https");
});

test.each([
  ["", true],
  ["ssl_session_tickets off;", false],
  ["ssl_conf_command Options -SessionTicket;", false],
  ["ssl_session_tickets off; ssl_session_cache builtin:10;", true],
  ["ssl_session_tickets off; ssl_session_cache shared:sessions:64k;", true],
])("with %j, whether a session is resumed is %s", async (directives, isResumed) => {
  const { visit } = await serveTls(server(`${CURVE} ${directives} return 200 $ssl_session_reused;`));
  for (const maxVersion of VERSIONS) {
    const { session } = await visit({ maxVersion });
    expect(await visit({ maxVersion, session })).toMatchObject({ isResumed, body: isResumed ? "r" : "." });
  }
});

test("ssl_session_ticket_key lets another server resume a session", async () => {
  const start = (key: Buffer) => serveTls(server(`${CURVE} ssl_session_ticket_key key;`), { key });
  const key = randomBytes(80);
  const { session } = await (await start(key)).visit();
  expect((await (await start(key)).visit({ session })).isResumed).toBe(true);
  expect((await (await start(randomBytes(48))).visit({ session })).isResumed).toBe(false);
});

test("ssl_conf_command outranks the other directives", async () => {
  const { visit } = await serveTls(
    server(`${CURVE} ssl_ciphers ECDHE-ECDSA-AES128-GCM-SHA256; ssl_ecdh_curve prime256v1;
      ssl_conf_command Ciphersuites TLS_CHACHA20_POLY1305_SHA256; ssl_conf_command Groups secp384r1;
      ssl_conf_command CipherString ECDHE-ECDSA-AES256-GCM-SHA384; return 200 "$ssl_cipher $ssl_curve";`),
  );
  expect((await visit()).body).toBe("TLS_CHACHA20_POLY1305_SHA256 secp384r1");
  expect((await visit({ maxVersion: "TLSv1.2" })).body).toBe("ECDHE-ECDSA-AES256-GCM-SHA384 secp384r1");
});

test("the variables tell what the client offered", async () => {
  const { visit } = await serveTls(server(`${CURVE} return 200 "$ssl_ciphers $ssl_curves $ssl_curve";`));
  const ciphers = "ECDHE-ECDSA-AES256-SHA:ECDHE-RSA-AES128-GCM-SHA256";
  const { body } = await visit({ maxVersion: "TLSv1.2", ciphers, ecdhCurve: "X25519:prime256v1" });
  expect(body.replace(":TLS_EMPTY_RENEGOTIATION_INFO_SCSV", "")).toBe(`${ciphers} X25519:prime256v1 X25519`);
});

test("ssl_stapling_file", async () => {
  const { visit } = await serveTls(server(`${CURVE} ssl_stapling on; ssl_stapling_file direct-response.der;`));
  expect((await visit({ requestOCSP: true } as object)).stapled).toEqual(ISSUED_FILES["direct-response.der"]);
});
