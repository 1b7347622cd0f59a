// What nginx has gained since 1.22, and so cannot be played on that.

import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function serve(http: string, server: string) {
  const config = (port: number) => `${http} server { listen 127.0.0.1:${port}; ${server} }`;
  const site = await serveSite((port) => ({
    config: "nginx.conf",
    configPrefix: folderWith({ "nginx.conf": config(port) }),
  }));
  return site.ask;
}

test("add_header_inherit merges the outer headers in, or keeps them out", async () => {
  const ask = await serve(
    "add_header A http; add_header_inherit merge;",
    `add_header A server;
    location /merge { add_header A own; echo; }
    location /on { add_header_inherit on; add_header A own; echo; }
    location /off { add_header_inherit off; add_header A own; echo; location /off/inner { echo; } }`,
  );
  const values = [];
  for (const path of ["/merge", "/on", "/off", "/off/inner"]) values.push((await ask(`GET ${path}`)).headers.a);
  expect(values).toEqual(["own | server | http", "own", "own", undefined]);
});

test("add_trailer_inherit is a setting of its own", async () => {
  const ask = await serve(
    "add_trailer T outer; add_header A outer;",
    "add_trailer_inherit merge; add_trailer T own; add_header A own; return 200 a;",
  );
  expect(await ask("GET /")).toMatchObject({ headers: { a: "own" }, trailers: "T: own\r\nT: outer\r\n" });
});

test("a volatile geo is looked up at each reading", async () => {
  const ask = await serve(
    "geo $ip $v { volatile; 10.0.0.1 a; 10.0.0.2 b; }",
    "set $ip 10.0.0.1; set $first $v; set $ip 10.0.0.2; return 200 $first$v;",
  );
  expect((await ask("GET /")).body).toBe("ab");
});

test("$request_port is that of the target, or else of the Host header", async () => {
  const ask = await serve("", "return 200 [$is_request_port$request_port];");
  const requests = ["GET /", "GET /\nHost: [::1]", "GET /\nHost: a:81", "GET http://a:82/\nHost: a:81"];
  const answers = await Promise.all(requests.map(ask));
  expect(answers.map(({ body }) => body)).toEqual(["[]", "[]", "[:81]", "[:82]"]);
});
