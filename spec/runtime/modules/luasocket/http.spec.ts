import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { afterAll, beforeAll, expect, test } from "vitest";
import { luaEvaluator } from "../../../support/evaluate.js";

// The client blocks this thread, so the server has one of its own.
const SERVER = `
  const server = require("node:http").createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await require("node:stream/consumers").text(request);
    if (url === "/moved") return response.writeHead(302, { location: "echo?after" }).end();
    if (url === "/loop") return response.writeHead(301, { location: "/loop" }).end("again");
    if (url === "/silent") return;
    response.setHeader("x-twice", ["a", "b"]).write([method, url, body].join(" "));
    response.end(" " + (headers.authorization ?? headers["x-mine"] ?? headers["content-type"]));
  });
  server.listen(0, "127.0.0.1", () => require("node:worker_threads").parentPort.postMessage(server.address().port));`;

let server: Worker;
let port: number;
beforeAll(async () => void ([port] = await once((server = new Worker(SERVER, { eval: true })), "message")));
afterAll(() => server.terminate());

const evaluate = (source: string) =>
  luaEvaluator(`http, ltn12 = require "socket.http", require "ltn12" HOST = "127.0.0.1:${port}" URL = "http://" .. HOST
    function body(request)
      local sink, chunks = ltn12.sink.table()
      request.sink = sink
      assert(http.request(request))
      return table.concat(chunks)
    end`).evaluate(source);

test("a URL gives the body, the code, the headers and the status line", () => {
  expect(evaluate(`http.request(URL .. "/echo?a=1#part")`)).toMatchObject([
    "GET /echo?a=1  undefined",
    200,
    { "x-twice": "a, b", "transfer-encoding": "chunked" },
    "HTTP/1.1 200 OK",
  ]);
});

test.each([
  ["a form", `(http.request(URL, "a=1"))`, "POST / a=1 application/x-www-form-urlencoded"],
  [
    "a source with no length",
    `body { url = URL, method = "PUT", source = ltn12.source.table { "a", "", "b" }, headers = { ["X-Mine"] = 1 } }`,
    "PUT / ab 1",
  ],
  ["a password", `body { url = "http://me:p%40ss@" .. HOST }`, `GET /  Basic ${btoa("me:p@ss")}`],
  ["HEAD", `body { url = URL, method = "HEAD" }`, ""],
  ["a proxy", `body { url = "http://origin.test/a", proxy = URL }`, "GET http://origin.test/a  undefined"],
  ["a redirect", `body { url = URL .. "/moved" }`, "GET /echo?after  undefined"],
  ["a redirect that is not followed", `(select(2, http.request { url = URL .. "/moved", redirect = false }))`, 302],
  ["a loop of redirects", `body { url = URL .. "/loop" }`, "again"],
])("%s", (_, source, expected) => expect(evaluate(source)).toEqual([expected]));

test.each([
  [`http.TIMEOUT = 0.05 return http.request(URL .. "/silent")`, "timeout"],
  [`http.request "nothing"`, "invalid host 'nil'"],
  [`http.request("https://" .. HOST)`, "https is not supported by socket.http, as it needs LuaSec: use lua-resty-http"],
  [`http.request { url = URL, headers = { a = "1\\r\\nb: 2" } }`, "line break in the request's head"],
])("%s fails", (source, message) => expect(evaluate(source)).toEqual([undefined, message]));
