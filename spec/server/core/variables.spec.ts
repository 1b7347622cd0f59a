import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect as connectHttp2 } from "node:http2";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { connect } from "node:tls";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { scalar } from "../../../server/config/setting.js";
import { flag } from "../../../server/config/values.js";
import { defineModule, grammarOf } from "../../../server/core/module.js";
import { notBuilt } from "../../../server/modules/unsupported.js";
import plugin from "../../../server/plugin.js";
import { loadSite } from "../../../server/site/index.js";
import { TEST_CLIENT, TEST_TLS } from "../../support/peers.js";
import { dial, parseResponse, requestBytes, serveSite } from "../../support/site.js";

/** Prints the variables that the query names, or the error of each. */
const locations = {
  "/": `local values = {}
    for name in ngx.var.args:gmatch("[^,]+") do
      values[#values + 1] = tostring((select(2, pcall(function() return ngx.var[name] end))))
    end
    ngx.print(table.concat(values, "|"))`,
};

async function serveApplication(options: object): Promise<number> {
  const app = Fastify({ forceCloseConnections: true, ...options });
  onTestFinished(() => app.close());
  await app.register(plugin, { locations });
  await app.listen({ host: "127.0.0.1", port: 0 });
  return (app.server.address() as AddressInfo).port;
}

async function readOverTls(port: number, names: string, options = {}) {
  const socket = connect({ port, host: "127.0.0.1", rejectUnauthorized: false, ...options });
  const client = dial(port, socket);
  await once(socket, "secureConnect");
  const session = socket.getSession();
  client.send(requestBytes(`GET /?${names.replaceAll(/\w+/g, "ssl_$&")}`));
  return { session, values: parseResponse(await client.closed).body.split("|") };
}

test("a variable that is not supported says so, in a directive and in Lua", async () => {
  expect(() => loadSite({ directives: "log_format a $tcpinfo_rtt;" })).toThrow(/"tcpinfo_rtt" is not supported: Node/);
  const { ask } = await serveSite(() => ({ locations }));
  expect((await ask("GET /?tcpinfo_rttvar")).body).toContain('the variable "tcpinfo_rttvar" is not supported');
});

// Plain nginx hides them, so this is no case for spec/cases.
test("Lua reads the proxy's variables, as in OpenResty", async () => {
  const proxied = (port: number) => ({
    directives: `proxy_pass http://127.0.0.1:${port}/?uri;`,
    headerFilter: `local var = ngx.var
      ngx.header.a = table.concat({ var.proxy_host, var.proxy_port, var.proxy_add_x_forwarded_for }, "|")`,
  });
  const { ask, port } = await serveSite((port) => ({ locations: { ...locations, "/proxied": proxied(port) } }));
  expect((await ask("GET /proxied")).headers.a).toBe(`127.0.0.1:${port}|${port}|127.0.0.1`);
});

test("a module takes over the names that stood in for it", () => {
  const module = defineModule({
    name: "Includes",
    summary: "",
    directives: { ssi: scalar("Includes files.", flag, false) },
    variables: { fastcgi_script_name: { summary: "The script.", changeable: true, get: () => "1" } },
  });
  const grammar = grammarOf([module, notBuilt([module])]);
  expect(grammar.rules.get("ssi")).toMatchObject([{ summary: "Includes files." }]);
  expect([grammar.isReadOnly("fastcgi_script_name"), grammar.isReadOnly("fastcgi_path_info")]).toEqual([false, true]);
});

test("connections are counted by what they are doing", async () => {
  const { port, ask } = await serveSite(() => ({ locations: { ...locations, "/slow": "ngx.req.read_body()" } }));
  const counts = async () =>
    (await ask("GET /?connections_active,connections_reading,connections_writing,connections_waiting")).body;
  const [silent, reading, writing, kept] = [dial(port), dial(port), dial(port), dial(port)];
  reading.send("GET / HT");
  writing.send("POST /slow HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n");
  kept.send("GET /?uri HTTP/1.1\r\nHost: a\r\n\r\n");
  await expect.poll(counts, { timeout: 10_000 }).toBe("5|1|2|2");
  for (const { socket } of [silent, reading, writing, kept]) socket.destroy();
  await expect.poll(counts, { timeout: 10_000 }).toBe("1|0|1|0");
});

test("a TLS connection has its variables", async () => {
  const { SSL_OP_NO_TICKET } = process.getBuiltinModule("node:crypto").constants;
  const port = await serveApplication({ https: { ...TEST_TLS, secureOptions: SSL_OP_NO_TICKET } });
  const options = { ALPNProtocols: ["http/1.1"], maxVersion: "TLSv1.2" };
  const { values, session } = await readOverTls(
    port,
    "session_id,alpn_protocol,client_verify,client_s_dn,ciphers",
    options,
  );
  expect(values).toEqual([
    expect.stringMatching(/^[\da-f]{64}$/),
    "http/1.1",
    "NONE",
    "nil",
    expect.stringContaining('"ssl_ciphers" is not supported'),
  ]);
  expect(session?.toString("hex")).toContain(values[0]);
});

// The values are those that nginx gives for this certificate.
test("a client's certificate has its variables, where the application asks for one", async () => {
  const client = { cert: TEST_CLIENT, key: TEST_CLIENT };
  const https = { ...TEST_TLS, requestCert: true, rejectUnauthorized: false };
  const port = await serveApplication({ https: { ...https, ca: TEST_CLIENT } });
  const read = async (names: string) => (await readOverTls(port, names.replaceAll(/\w+/g, "client_$&"), client)).values;
  expect(await read("verify,s_dn,i_dn_legacy,serial,fingerprint,v_start,v_end")).toEqual([
    "SUCCESS",
    "CN=client.test,O=M\\C3\\BCller\\, S\\C3\\B6hne/Co,C=DE",
    "/C=DE/O=M\\xC3\\xBCller, S\\xC3\\xB6hne\\/Co/CN=client.test",
    "0ABC",
    "aaa99d81687009af448fcd5d5ec8f3c197e6daaa",
    "Jan  1 00:00:00 2020 GMT",
    "Jan  1 00:00:00 2120 GMT",
  ]);
  const pem = new X509Certificate(TEST_CLIENT).toString();
  const [raw, escaped, indented, days] = await read("raw_cert,escaped_cert,cert,v_remain");
  expect([raw, decodeURIComponent(escaped), `${indented.replaceAll("\n\t", "\n")}\n`]).toEqual([pem, pem, pem]);
  expect(Number(days)).toBeCloseTo((Date.parse(new X509Certificate(pem).validTo) - Date.now()) / 86_400_000, -1);

  const { values } = await readOverTls(await serveApplication({ https }), "client_verify", client);
  expect(values).toEqual(["FAILED:self-signed certificate"]);
});

test("$http2 names the protocol in an application that speaks it", async () => {
  const session = connectHttp2(`http://127.0.0.1:${await serveApplication({ http2: true })}`);
  onTestFinished(() => session.destroy());
  expect(await text(session.request({ ":path": "/?http2,connections_active" }))).toBe("h2c|1");
});
