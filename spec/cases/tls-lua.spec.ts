// Lua in a handshake.

import { expect, test } from "vitest";
import { certificate, presenting, serveTls, STRANGER } from "../support/tls.js";

const PRELUDE = `lua_shared_dict notes 1m;
  init_by_lua_block {
    ssl, hello = require "ngx.ssl", require "ngx.ssl.clienthello"
    function read(name) return assert(io.open(ngx.config.prefix() .. name, "rb")):read("*a") end
  }`;

const serve = (directives: string, content = "ngx.print('ok')", http = "") =>
  serveTls(`${PRELUDE} ${http} server { LISTEN ssl; ${certificate("curve.pem")} ${directives}
    location / { content_by_lua_block { ${content} } } }`);

const inCertificate = (code: string, content?: string) => serve(`ssl_certificate_by_lua_block { ${code} }`, content);

test.each([
  `assert(ssl.set_cert(assert(ssl.parse_pem_cert(read "rsa.pem"))))
   assert(ssl.set_priv_key(assert(ssl.parse_pem_priv_key(read "rsa.pem"))))`,
  `assert(ssl.set_der_cert(assert(ssl.cert_pem_to_der(read "rsa.pem"))))
   assert(ssl.set_der_priv_key(assert(ssl.priv_key_pem_to_der(read "rsa.pem"))))`,
])("a certificate replaces the placeholder, with or without a name (%#)", async (code) => {
  const { visit } = await inCertificate(`assert(ssl.clear_certs()) ${code}`);
  expect(await visit({ servername: "a.test" })).toMatchObject({ name: "rsa.test", body: "ok" });
  expect(await visit({ maxVersion: "TLSv1.2" })).toMatchObject({ name: "rsa.test", body: "ok" });
});

test("a certificate is for its own handshake alone", async () => {
  const { visit } = await inCertificate(`if ssl.server_name() == "a.test" then
    assert(ssl.set_der_cert(ssl.cert_pem_to_der(read "one-between.pem")))
    assert(ssl.set_der_priv_key(ssl.priv_key_pem_to_der(read "locked-key.pem", "sesame")))
  end`);
  const ca = presenting("root").cert;
  const checked = { ca, rejectUnauthorized: true, checkServerIdentity: () => undefined };
  expect((await visit({ servername: "a.test", ...checked })).name).toBe("one");
  expect((await visit({ servername: "b.test" })).name).toBe("peer.test");
});

test("a key must fit the certificate", async () => {
  const { visit } = await inCertificate(
    `ngx.ctx.error = select(2, ssl.set_priv_key(ssl.parse_pem_priv_key(read "key.pem")))`,
    "ngx.print(ngx.ctx.error)",
  );
  expect(await visit()).toMatchObject({ name: "peer.test", body: "SSL_use_PrivateKey() failed" });
});

test.each(["ssl_certificate_by_lua_block", "ssl_client_hello_by_lua_block"])(
  "%s may end the handshake",
  async (name) => {
    const { visit, logged } = await serve(`${name} {
    local step = ngx.shared.notes:incr("step", 1, 0)
    if step == 1 then ngx.exit(ngx.ERROR) elseif step == 2 then ngx.say("a") end
    ngx.exit(ngx.OK)
  }`);
    await expect(visit()).rejects.toThrow("alert");
    await expect(visit()).rejects.toThrow("alert");
    expect((await visit()).body).toBe("ok");
    const context = name.replace("_block", "*");
    await logged(`API disabled in the context of ${context}`);
    await logged(`context: ${context}, client: 127.0.0.1, server: 127.0.0.1:`);
  },
);

test("only ssl_client_hello_by_lua runs for a resumed session", async () => {
  const note = `{ local notes = ngx.shared.notes notes:set("phases", (notes:get("phases") or "") .. ngx.get_phase() .. " ") }`;
  const { visit } = await serve(
    `ssl_client_hello_by_lua_block ${note} ssl_certificate_by_lua_block ${note}`,
    `ngx.print(ngx.shared.notes:get("phases")) ngx.shared.notes:delete("phases")`,
  );
  const { session, body } = await visit();
  expect(body).toBe("ssl_client_hello ssl_cert ");
  expect(await visit({ session })).toMatchObject({ isResumed: true, body: "ssl_client_hello " });
});

test("a request's ngx.ctx inherits the handshake's", async () => {
  const { visit } = await serve(
    `ssl_client_hello_by_lua_block { ngx.ctx.a = 1 } ssl_certificate_by_lua_block { ngx.ctx.b = ngx.ctx.a + 1 }`,
    `ngx.print(ngx.ctx.a, ngx.ctx.b, tostring(rawget(ngx.ctx, "a")))`,
  );
  expect((await visit()).body).toBe("12nil");
});

test("verify_client leaves the verdict to the request", async () => {
  const { visit } = await inCertificate(
    `assert(ssl.verify_client(ssl.parse_pem_cert(read "root.pem"), 1))`,
    "ngx.print(ngx.var.ssl_client_verify)",
  );
  const clients = [{}, presenting("one-between"), presenting("two-between"), STRANGER];
  const verdicts = await Promise.all(clients.map(async (client) => (await visit(client)).body));
  expect(verdicts).toEqual(["NONE", "SUCCESS", expect.stringMatching(/^FAILED:/), "FAILED:self-signed certificate"]);
});

test("ngx.ssl tells of the connection, in the handshake and after it", async () => {
  const describe = `local address, kind = ssl.raw_client_addr()
    local text = table.concat({ ssl.server_name(), ssl.server_port(), kind, table.concat({ address:byte(1, -1) }, "."),
      #ssl.raw_server_addr(), ssl.get_tls1_version_str(), tostring(ssl.get_tls1_version() == ssl.TLS1_2_VERSION) }, " ")`;
  const { port, visit } = await inCertificate(
    `${describe} ngx.ctx.text = text`,
    `${describe} ngx.print(text, "|", ngx.ctx.text)`,
  );
  const text = `A.test ${port} inet 127.0.0.1 4 TLSv1.2 true`;
  expect((await visit({ servername: "A.test", maxVersion: "TLSv1.2" })).body).toBe(`${text}|${text}`);
});

test("ngx.ssl.clienthello reads the hello, and chooses the protocols", async () => {
  const { visit } = await serve(
    `ssl_client_hello_by_lua_block {
      local name = hello.get_client_hello_server_name()
      ngx.ctx.text = table.concat({ name, hello.get_client_hello_ext(0):sub(6), tostring(hello.get_client_hello_ext(999)),
        table.concat(hello.get_supported_versions() or {}, ","), select(2, hello.set_protocols({ "TLSv9" })) }, " ")
      assert(hello.set_protocols({ "TLSv1.2" }))
    }`,
    `ngx.print(ngx.var.ssl_protocol, " ", ngx.ctx.text)`,
  );
  expect((await visit({ servername: "a.test" })).body).toBe(
    "TLSv1.2 a.test a.test nil TLSv1.2,TLSv1.3 invalid protocols failed",
  );
  await expect(visit({ servername: "a.test", minVersion: "TLSv1.3" })).rejects.toThrow("protocol version");
});

test("sessions are stored and fetched by Lua", async () => {
  const { visit } = await serve(
    "ssl_session_tickets off;",
    undefined,
    `ssl_session_store_by_lua_block {
      local session = require "ngx.ssl.session"
      ngx.shared.notes:set(session.get_session_id(), session.get_serialized_session())
    }
    ssl_session_fetch_by_lua_block {
      local session = require "ngx.ssl.session"
      local stored = ngx.shared.notes:get(session.get_session_id())
      if stored then assert(session.set_serialized_session(stored)) end
    }`,
  );
  const { session } = await visit({ maxVersion: "TLSv1.2" });
  expect((await visit({ maxVersion: "TLSv1.2", session })).isResumed).toBe(true);
});

test("ngx.ocsp makes the request, judges answers, and staples one", async () => {
  const { visit } = await inCertificate(
    `ngx.ctx.stapling = select(2, require("ngx.ocsp").set_ocsp_status_resp(read "direct-response.der"))`,
    `local ocsp = require "ngx.ocsp"
    local function chain(name) return ssl.cert_pem_to_der(read(name) .. read "root.pem") end
    ngx.say(ocsp.get_ocsp_responder_from_der_chain(chain "direct.pem"))
    ngx.say(ocsp.get_ocsp_responder_from_der_chain(ssl.cert_pem_to_der(read "direct.pem")))
    ngx.say(ocsp.get_ocsp_responder_from_der_chain(chain "one-between.pem", 4))
    ngx.say(ocsp.create_ocsp_request(chain "direct.pem") == read "direct-request.der")
    ngx.say(ocsp.validate_ocsp_response(read "revoked-response.der", chain "revoked.pem"))
    ngx.say(ocsp.validate_ocsp_response(read "direct-response.der", chain "revoked.pem"))
    ngx.say(ocsp.validate_ocsp_response("a", chain "direct.pem"))
    ngx.print(ngx.ctx.stapling)`,
  );
  expect((await visit()).body.split("\n")).toEqual([
    "http://127.0.0.1:1/ocsp",
    "nilno issuer certificate in chain",
    "httptruncated",
    "true",
    'nilcertificate status "revoked" in the OCSP response',
    "nilcertificate status not found in the OCSP response",
    "nild2i_OCSP_RESPONSE() failed",
    "no status req",
  ]);
  expect((await visit({ requestOCSP: true } as object)).stapled).toHaveLength(258);
});
