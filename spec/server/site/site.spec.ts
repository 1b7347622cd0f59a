import { hostname } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { GRAMMAR, inspectSite, loadSite } from "../../../server/site/index.js";
import { folderWith } from "../../support/folder.js";

const configOf = (text: string) => join(folderWith({ "nginx.conf": text }), "nginx.conf");

const problemsOf = (text: string) =>
  inspectSite({ config: configOf(text) }).problems.map(({ position, reason }) => `${position?.line}: ${reason}`);

test("every mistake and unsupported directive is reported at once, with its line", () => {
  const text = `http { fastcgi_cache_path a keys_zone=a:1m;
    server { listen 80 quic;
      location / { image_filter test;
        client_max_body_size lots;
        return 200 $typo;
        listen 81;
        root a; alias b; }
      location ~ ( { fastcgi_pass a; }
      location / { } } }`;
  expect(problemsOf(text).sort()).toEqual([
    '1: unknown or unsupported directive "fastcgi_cache_path"',
    '2: the parameter "quic" of "listen" is not supported',
    '3: unknown or unsupported directive "image_filter"',
    '4: invalid value "lots" in "client_max_body_size" directive, it must be a size such as 512k or 10m',
    '5: unknown "typo" variable',
    '6: "listen" directive is not allowed here',
    '7: "alias" directive is duplicate',
    expect.stringMatching(/^8: pcre_compile\(\) failed/),
    '8: unknown or unsupported directive "fastcgi_pass"',
    '9: duplicate location "/"',
  ]);
  expect(() => loadSite({ config: configOf(text) })).toThrow(/"image_filter" in .*nginx\.conf:3\n/);
});

test.each([
  ["server { listen 80 ssl; }", /no "ssl_certificate" is defined/],
  ["server { listen 80 default_server; } server { listen 80 default_server; }", /duplicate default server/],
  ["server { listen 99999; }", /invalid address or port/],
  ["server { location = /a { location /a/b { } } }", /cannot be inside the exact location/],
  ["server { location /a { location /b { } } }", /is outside location/],
  ["server { location ~ a { proxy_pass http://a/b; } }", /cannot have URI part/],
  ["server { location / { proxy_pass a; } }", /invalid URL prefix/],
  ["server { if (a) { } }", /invalid condition/],
  ["server { set $uri 1; }", /duplicate "uri" variable/],
  ["server { location / { content_by_lua a; content_by_lua_file b; } }", /duplicate/],
  ["server { location /; }", /has no opening/],
  ["access_log a.log nothing;", /unknown log format "nothing"/],
  ["error_log memory:32m;", /is not supported/],
  ["ssi off; server { ssi on; }", /unsupported directive "ssi"/],
  ["lua_shared_dict a 4000m;", /zone "a" is larger than 3072m/],
  ["load_module modules/ngx_http_lua_module.so; load_module a/ngx_mail_module.so;", /"a\/ngx_mail_module.so" of/],
  ["lua_shared_dict a 1k;", /invalid lua shared dict size/],
  ["constructor a;", /unknown or unsupported directive "constructor"/],
])("%s is refused", (text, reason) => {
  expect(problemsOf(text)[0]).toMatch(reason);
});

test("a file of server blocks is read as the inside of http", () => {
  const site = loadSite({ config: configOf("upstream a { server b; } server { listen 8081; sendfile on; }") });
  expect(site.listeners.map(({ address }) => address)).toEqual([{ host: "0.0.0.0", port: 8081 }]);
  expect(structuredClone(site)).toEqual(site);
});

test("a file of server blocks may hold what belongs around http", () => {
  expect(problemsOf("daemon off; worker_processes 2; worker_connections 64; sendfile on; server { }")).toEqual([]);
  expect(problemsOf("worker_connections many; server { }")).toEqual([expect.stringContaining('"many"')]);
});

test("options may give a tuning directive of any level, or again, and sizes in gigabytes", () => {
  const config = configOf("events {} http { sendfile on; }");
  const directives = "sendfile off; pcre_jit on; worker_connections 64; send_timeout 1y; lua_shared_dict a 1g;";
  expect(loadSite({ config, directives }).zones.get("a")?.size).toBe(1024 ** 3);
  expect(() => loadSite({ directives: "sendfile banana;" })).toThrow(/"banana" in "sendfile"/);
});

test("server_name $hostname is the machine's name", () => {
  const site = loadSite({ config: configOf("server { server_name $hostname; }") });
  expect(site.servers[0].names).toEqual([hostname().toLowerCase()]);
});

test("a wildcard address accepts for the others on its port", () => {
  const site = loadSite({ config: configOf("server { listen 81; listen [::1]:81; } server { listen 127.0.0.1:81; }") });
  expect(site.listeners).toMatchObject([
    { address: { host: "0.0.0.0" }, specific: [{ address: { host: "127.0.0.1" } }] },
    { address: { host: "::1" }, specific: [] },
  ]);
});

test("the prefix is the file's folder, or the one above conf", () => {
  const folder = folderWith({ "conf/nginx.conf": "", "other/nginx.conf": "" });
  expect(loadSite({ config: join(folder, "conf/nginx.conf") }).prefix).toBe(`${folder}/`);
  expect(loadSite({ config: join(folder, "other/nginx.conf") }).prefix).toBe(`${folder}/other/`);
});

test("any directive with any arguments, anywhere, gives a site or problems with their lines", () => {
  const words = ["", "a", "on", "0", "1m", "=", "=404", "~", "(", "($a)", ")", "$a", "${", "/", "@a", "-s", "a=b", "*"];
  const place = fc.constantFrom(
    "%",
    "server { % }",
    "server { location / { % } }",
    "upstream u { % }",
    "map a $b { % }",
  );
  const args = fc.array(fc.constantFrom(...words.map((word) => `"${word}"`)), { maxLength: 4 });
  fc.assert(
    fc.property(
      place,
      fc.constantFrom(...GRAMMAR.rules.keys()),
      args,
      fc.constantFrom(";", "{}"),
      (outer, name, list, end) => {
        const directives = outer.replace("%", () => `${name} ${list.join(" ")} ${end}`);
        for (const problem of inspectSite({ directives }).problems) expect(problem.position?.line).toBe(1);
      },
    ),
    { seed: 4, numRuns: 3000 },
  );
});
