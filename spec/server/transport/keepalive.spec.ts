import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { HOSTS, servePlugin } from "../../support/plugin.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";

const get = (path: string) => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`;
const connectionHeaders = (text: string) => text.match(/(?<=Connection: ).*/g);
const content = "ngx.print('<a>')";

describe.each(HOSTS)("%s", (_, serve) => {
  test("keepalive_requests closes the connection, and what was answered still arrives", async () => {
    const { port } = await serve({ locations: { "/": { content, directives: "keepalive_requests 3;" } } });
    const client = dial(port);
    client.send(get("/").repeat(20_000));
    expect(connectionHeaders(await client.closed)).toEqual(["keep-alive", "keep-alive", "close"]);
  });

  test("keepalive_time closes an old connection after its next request", async () => {
    const locations = { "/": content, "/brief": { content, directives: "keepalive_time 10ms;" } };
    const client = dial((await serve({ locations })).port);
    client.send(get("/"));
    await client.sees("<a>");
    await sleep(30);
    client.send(get("/") + get("/brief"));
    expect(connectionHeaders(await client.closed)).toEqual(["keep-alive", "keep-alive", "close"]);
  });

  test("the idle time is that of the latest request's location, and does not run during a request", async () => {
    const locations = { "/long": { content, directives: "keepalive_timeout 1h;" }, "/": "ngx.sleep(0.05)" };
    const { port } = await serve({ locations, directives: "keepalive_timeout 20ms;" });
    const [long, short] = [dial(port), dial(port)];
    long.send(get("/long"));
    await long.sees("<a>");
    short.send(get("/") + get("/"));
    expect(connectionHeaders(await short.closed)).toHaveLength(2);
    long.send(get("/"));
    expect(connectionHeaders(await long.closed)).toHaveLength(2);
  });
});

test("by default a site's own listener takes 1,000 requests, and an application any number", async () => {
  const locations = { "/": content };
  const counts = [];
  for (const { port } of [
    await serveSite(() => ({ locations })),
    await servePlugin({ locations }, { logger: false }),
  ]) {
    const client = dial(port);
    client.send(get("/").repeat(1000) + requestBytes("GET /"));
    counts.push(connectionHeaders(await client.closed)?.length);
  }
  expect(counts).toEqual([1000, 1001]);
});

test("a request that has begun to arrive has client_header_timeout, not keepalive_timeout", async () => {
  const { port } = await serveSite(() => ({ locations: { "/": content }, directives: "keepalive_timeout 20ms;" }));
  const client = dial(port);
  client.send(`${get("/")}GET / HTTP/1.1\r\n`);
  await client.sees("<a>");
  await sleep(60);
  client.send("Host: a\r\n\r\n");
  expect(connectionHeaders(await client.closed)).toHaveLength(2);
});

test("an upstream block takes the same names", async () => {
  const directives = "upstream u { server 127.0.0.1:1; keepalive_requests 5; keepalive_time 1m; }";
  const { ask } = await serveSite(() => ({ locations: { "/": content }, directives }));
  expect((await ask("GET /")).body).toBe("<a>");
});
