import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { freePort } from "../../../scripts/setup/free-port.js";
import { normalisePath } from "../../../server/core/paths.js";
import { startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function serve(server: string) {
  const files = { "html/a": "public", "html-private/a": "secret", secret: "secret", "secret.lua": "ngx.say('secret')" };
  return serveSite((port) => ({
    config: "nginx.conf",
    configPrefix: folderWith({ ...files, "nginx.conf": `server { ${server.replaceAll("PORT", `${port}`)} }` }),
  }));
}

test("a path cannot leave its root, even where nginx's would", async () => {
  const { ask } = await serve(`
    location /files { alias html/; }
    location /rewrite { rewrite ^ /$arg_p break; }
    location /lua { rewrite_by_lua_block { ngx.req.set_uri(ngx.var.arg_p) } }
    location /try { try_files /$arg_p =404; }
    location ~ ^/pattern(.*) { alias html/$1; }
    location /code { content_by_lua_file html/$arg_p; }`);
  expect((await ask("GET /rewrite?p=a")).body).toBe("public");
  const paths = ["/files../secret", "/files%2e%2e%2fsecret", "/pattern../secret", "/code?p=../secret.lua"];
  for (const path of [...paths, "/rewrite?p=../secret", "/try?p=../secret", "/lua?p=/../secret", "/lua?p=-private/a"]) {
    expect(await ask(`GET ${path}`), path).toMatchObject({ status: 404 });
  }
});

test("a line break from the path stays text in headers and in what is proxied", async () => {
  const { ask } = await serve(`
    location /redirect { add_header A $uri; more_set_headers "B: $uri"; return 302 $uri; }
    location /proxy { proxy_set_header A $uri; proxy_pass http://127.0.0.1:PORT/head$uri; }
    location /head { echo $echo_client_request_headers; }`);
  const { headers } = await ask("GET /redirect%0d%0aInjected:%201");
  expect(headers).toMatchObject({ a: "/redirect%0D%0AInjected: 1", b: "/redirect%0D%0AInjected: 1" });
  expect(headers.injected).toBeUndefined();
  expect((await ask("GET /proxy%0d%0aInjected:%201")).body).toMatch(
    /^GET \/head\/proxy%0D%0AInjected:%201 HTTP\/1.0\r\nA: \/proxy%0D/,
  );
});

// The built command: the test runner's module wrappers make the ten million steps fifty times slower.
test("a pattern that runs away costs one request", async () => {
  const port = await freePort();
  const config = `server { listen 127.0.0.1:${port}; location ~ ^/(a+)+(?=b)$ { } location / { return 200 fine; } }`;
  const { text } = await startServer(["-c", "nginx.conf"], { cwd: folderWith({ "nginx.conf": config }) });
  expect(await text(`/${"a".repeat(60)}cb`)).toBe("500");
  expect(await text("/x")).toBe("fine");
});

test("a normalised path is the decoded path resolved, and never climbs", () => {
  const piece = fc.constantFrom("/", "/", ".", "..", "%2e", "%2E", "%2f", "a", "%25");
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      const path = `/${pieces.join("")}`;
      const normal = normalisePath(path, true);
      const resolved = posix.normalize(`./${decodeURIComponent(path)}`).replace(/\/$/, "");
      if (normal === undefined) expect(resolved).toMatch(/^\.\.(\/|$)/);
      else expect(normal.replace(/^\/|\/$/g, "") || ".").toBe(resolved);
    }),
    { seed: 6, numRuns: 2000 },
  );
});
