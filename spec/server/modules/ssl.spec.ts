// What is true of this server alone, or of a newer OpenResty than the cases are played on.

import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { MAX_KEPT_CERTIFICATES, ServerContext } from "../../../server/modules/ssl/context.js";
import { CertificateChain, Identities, PrivateKey } from "../../../runtime/tls/certificates.js";
import { testConfig } from "../../../server/process/test-config.js";
import { loadSite } from "../../../server/site/index.js";
import { folderWith } from "../../support/folder.js";
import { TEST_RSA } from "../../support/peers.js";
import { startRedis } from "../../support/redis.js";
import { dial, parseResponse, requestBytes } from "../../support/site.js";
import { certificate, presenting, serveTls, TLS_FILES } from "../../support/tls.js";

const CURVE = certificate("curve.pem");
const server = (directives: string) => `server { LISTEN ssl; ${directives} }`;
const answering = (code: string) => `location / { content_by_lua_block { local ssl = require "ngx.ssl" ${code} } }`;

function siteOf(directives: string) {
  const configPrefix = folderWith({ ...TLS_FILES, "nginx.conf": `server { listen 127.0.0.1:1 ssl; ${directives} }` });
  return loadSite({ config: "nginx.conf", configPrefix });
}

function problemsOf(directives: string) {
  try {
    return testConfig(siteOf(directives)).join("\n");
  } catch (error) {
    return (error as Error).message;
  }
}

describe("the start", () => {
  test.each([
    [certificate("absent.pem"), /cannot load certificate ".*absent.pem": open\(\) failed \(2: No such file/],
    [certificate("key.pem"), /cannot load certificate ".*key.pem": PEM_read_bio_X509_AUX\(\) failed/],
    ["ssl_certificate curve.pem; ssl_certificate_key key.pem;", /key ".*key.pem": .*key values mismatch/],
    ["ssl_certificate curve.pem; ssl_certificate_key rsa.pem;", /key ".*rsa.pem": it is of another kind/],
    ["ssl_certificate direct.pem; ssl_certificate_key locked-key.pem;", /PEM_read_bio_PrivateKey\(\) failed/],
    ["ssl_certificate curve.pem; ssl_certificate_key data:secret;", /^cannot load certificate key "data:\.\.\."/],
    [
      "ssl_certificate curve.pem; ssl_certificate_key engine:a:b;",
      /"engine:a:b" of "ssl_certificate_key" is not supported/,
    ],
    [`${CURVE} ssl_password_file absent;`, /absent" failed \(2: /],
    [`${CURVE} ssl_verify_client on;`, /no ssl_client_certificate or ssl_trusted_certificate/],
    [`${CURVE} ssl_verify_client on; ssl_client_certificate root.pem; ssl_crl root.pem;`, /cannot set up TLS: .*CRL/],
    [`${CURVE} ssl_ciphers NONSUCH;`, /cannot set up TLS: .*no cipher match/],
    [`${CURVE} ssl_session_ticket_key root.pem;`, /it must be 48 or 80 bytes/],
    [`${CURVE} ssl_session_cache shared:a:1m; ssl_session_cache shared:a:2m;`, /conflicts with already declared size/],
    [`${CURVE} ssl_conf_command Options KTLS;`, /"KTLS" of "ssl_conf_command" is not supported/],
    [`${CURVE} ssl_conf_command RecordPadding 1;`, /"RecordPadding" of "ssl_conf_command" is not supported/],
    [`${CURVE} ssl_ocsp on;`, /unsupported directive "ssl_ocsp"/],
    ["ssl_reject_handshake on; } server { listen 127.0.0.1:1;", /no "ssl_certificate" is defined/],
    [`${CURVE} } server { ssl_certificate_by_lua_block { }`, /no ssl configured for the server/],
    [`${CURVE} ssl_certificate_by_lua_block { if }`, /ssl_certificate_by_lua\(nginx.conf:1\):1: /],
    [`${CURVE} lua_ssl_trusted_certificate absent.pem;`, /cannot load trusted certificates ".*absent.pem"/],
    [`${CURVE} location / { lua_ssl_crl absent.pem; }`, /cannot load revocation list ".*absent.pem"/],
    [`${CURVE} lua_ssl_certificate direct.pem;`, /no "lua_ssl_certificate_key" is defined/],
    [`${CURVE} lua_ssl_certificate curve.pem; lua_ssl_certificate_key key.pem;`, /key values mismatch/],
    [`${CURVE} lua_ssl_key_log absent/keys;`, /ENOENT.*absent\/keys/],
    [`${CURVE} lua_ssl_conf_command Options KTLS;`, /"KTLS" of "lua_ssl_conf_command" is not supported/],
  ])("is stopped by %s", (directives, problem) => {
    expect(problemsOf(directives)).toMatch(problem);
  });

  test("a later worker needs no access to the key's file", () => {
    const site = siteOf(CURVE);
    rmSync(join(site.prefix, "curve.pem"));
    expect(testConfig(structuredClone(site))).toEqual([]);
  });

  test("ssl_stapling without a file is warned of", async () => {
    const { logged } = await serveTls(server(`${CURVE} ssl_stapling on; ssl_stapling_verify on;`));
    await logged('"ssl_stapling" ignored');
  });
});

test("a client's name cannot lead a certificate's path elsewhere", async () => {
  const { visit, logged } = await serveTls(server(certificate("inner/$ssl_server_name.pem")), {
    "inner/a.pem": TEST_RSA,
  });
  expect((await visit({ servername: "a" }, "GET /\nHost: a")).name).toBe("rsa.test");
  await expect(visit({ servername: "../curve" })).rejects.toThrow("alert");
  await logged('the server name "../curve" cannot choose a certificate');
});

test("a certificate that one server's authority has issued does not open another, though no name was given", async () => {
  const verifying = (name: string, file: string) =>
    server(`${CURVE} server_name ${name}; ssl_verify_client on; ssl_client_certificate ${file}; return 200;`);
  const { visit } = await serveTls(verifying("a", "root.pem") + verifying("b", "rsa.pem") + verifying("c", "root.pem"));
  expect((await visit(presenting("direct"), "GET /\nHost: b")).status).toBe(421);
  expect((await visit(presenting("direct"), "GET /\nHost: c")).status).toBe(200);
});

test("a server keeps the contexts of its most recent certificates", () => {
  const context = new ServerContext(siteOf(CURVE).servers[0].settings as never);
  const chain = CertificateChain.fromPem(TEST_RSA);
  const key = PrivateKey.fromPem(TEST_RSA);
  const contextOf = (serial: number) => {
    const certificate = Object.create(chain, { digest: { value: `${serial}` } });
    const identities = new Identities(new Map([["rsa", { certificate, key }]]));
    let given;
    context.present({ setKeyCert: (one) => (given = one) }, { ...context.firstChoices(), identities });
    return given;
  };
  const [first, second] = Array.from({ length: MAX_KEPT_CERTIFICATES }, (_, serial) => contextOf(serial));
  expect(contextOf(0)).toBe(first);
  contextOf(MAX_KEPT_CERTIFICATES);
  expect(contextOf(0)).toBe(first);
  expect(contextOf(1)).not.toBe(second);
});

describe("Lua in a handshake", () => {
  test("waits for Redis, while other handshakes go on", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const connectRedis = `local red = require("resty.redis"):new() assert(red:connect("127.0.0.1", ${redis.port}))`;
    const { visit, logged } = await serveTls(
      server(`${CURVE}
        ssl_client_hello_by_lua_block { ${connectRedis} assert(red:ping()) }
        ssl_certificate_by_lua_block {
          local ssl = require "ngx.ssl"
          if not ssl.server_name() then return end
          ${connectRedis}
          ngx.log(ngx.WARN, "waiting")
          local pem = red:blpop(ssl.server_name(), 0)[2]
          ssl.clear_certs()
          assert(ssl.set_cert(ssl.parse_der_cert(ssl.cert_pem_to_der(pem))))
          assert(ssl.set_priv_key(ssl.parse_der_priv_key(ssl.priv_key_pem_to_der(pem))))
        }
        ${answering(`${connectRedis} red:lpush("a.test", io.open(ngx.config.prefix() .. "rsa.pem"):read "*a")`)}`),
    );
    const waiting = visit({ servername: "a.test" });
    await logged("waiting");
    expect((await visit()).name).toBe("peer.test");
    expect((await waiting).name).toBe("rsa.test");
  });

  test.each(["ssl_certificate_by_lua_block", "ssl_client_hello_by_lua_block"])(
    "%s ends at client_header_timeout",
    async (name) => {
      const { visit, logged, application } = await serveTls(
        `client_header_timeout 200ms; ${server(`${CURVE} ${name} { ngx.sleep(99) }`)}`,
      );
      await expect(visit()).rejects.toThrow();
      await logged("client timed out");
      expect(application.worker.runtime.census).toMatchObject({ threads: 0, timers: 0 });
    },
  );

  test("goes on when the client leaves, and ends with the worker", async () => {
    const { port, logged, application } = await serveTls(
      `lua_shared_dict flags 1m; ${server(`${CURVE} ssl_certificate_by_lua_block {
        ngx.log(ngx.WARN, "begun") ngx.sleep(0.2) ngx.log(ngx.WARN, "went on") ngx.sleep(99) }`)}`,
    );
    const client = dial(port, connect({ port, host: "127.0.0.1" }));
    await logged("begun");
    client.socket.destroy();
    await logged("went on");
    application.destroy();
    expect(application.worker.runtime.census.threads).toBe(0);
  });

  test("reads the hello's ciphers and extensions, and the ciphers that both ends have", async () => {
    const { visit } = await serveTls(
      server(`${CURVE} ssl_ciphers ECDHE-ECDSA-AES256-GCM-SHA384:ECDHE-ECDSA-AES128-GCM-SHA256:AES128-SHA;
        ssl_client_hello_by_lua_block {
          local hello = require "ngx.ssl.clienthello"
          ngx.ctx.text = table.concat(hello.get_client_hello_ciphers(), ",", 1, 3) .. " " ..
            table.concat(hello.get_client_hello_ext_present(), ",") .. " "
        }
        ${answering(`ngx.print(ngx.ctx.text, table.concat(ssl.get_req_shared_ssl_ciphers(), ","))`)}`),
    );
    const ciphers = "ECDHE-ECDSA-AES128-GCM-SHA256:AES256-SHA:ECDHE-ECDSA-AES256-GCM-SHA384";
    const [offered, extensions, shared] = (await visit({ maxVersion: "TLSv1.2", ciphers, servername: "a" })).body.split(
      " ",
    );
    expect(offered).toBe([0xc02b, 0x35, 0xc02c].join());
    expect(extensions.split(",")).toEqual(expect.arrayContaining(["0", "10", "35"]));
    expect(shared).toBe([0xc02c, 0xc02b].join());
  });
});

test("ngx.ssl gives the secrets that the client has too", async () => {
  const { port } = await serveTls(
    server(
      CURVE +
        answering(`local hex = require("resty.string").to_hex
          ngx.print("CLIENT_RANDOM ", hex(ssl.get_client_random()), " ", hex(ssl.get_session_master_key()), "\\n|",
            hex(ssl.export_keying_material(8, "EXPERIMENTAL a", "\\255")), "|", ssl.get_client_random(0))`),
    ),
  );
  const socket = connect({ port, host: "127.0.0.1", rejectUnauthorized: false, maxVersion: "TLSv1.2" });
  const client = dial(port, socket);
  const [[keys]] = await Promise.all([once(socket, "keylog"), once(socket, "secureConnect")]);
  const material = socket.exportKeyingMaterial(8, "EXPERIMENTAL a", Buffer.from([255])).toString("hex");
  client.send(requestBytes("GET /"));
  expect(parseResponse(await client.closed).body).toBe(`${keys}|${material}|32`);
});

test("ngx.ssl has nothing to tell of plain HTTP, and changes no certificate in a request", async () => {
  const { port } = await serveTls(
    `server { LISTEN; ${answering(`ngx.say(ssl.server_name()) ngx.say(pcall(ssl.clear_certs)) ngx.say(pcall(ssl.get_server_random))`)} }`,
  );
  const client = dial(port);
  client.send(requestBytes("GET /"));
  expect(parseResponse(await client.closed).body).toMatch(
    /^nilbad request\nfalse.*API disabled in the context of content_by_lua\*\nfalse.*get_server_random is not supported/,
  );
});
