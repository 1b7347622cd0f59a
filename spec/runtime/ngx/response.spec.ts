import { describe, expect, test } from "vitest";
import { runPhase } from "../../../runtime/request/handler.js";
import { errorOf, linesOf, luaSite } from "../../support/locations.js";

const headersAfter = (source) => luaSite().run(source).request.response.headers.raw;

describe("output", () => {
  test("spells out values and joins nested arrays", () => {
    expect(linesOf(`ngx.say(nil, true, 1.5, 2^53, -0, ngx.null, { "a", { 1, { false } }, nil, "z" })`)).toEqual([
      "niltrue1.59.007199254741e+150nulla1falsenilz",
    ]);
  });

  test.each([
    ["ngx.say('a', { x = 1 })", "bad argument #2 to 'say' (non-array table found)"],
    ["ngx.print({ print })", "bad argument #1 to 'print' (bad data type function found)"],
    ["local t = {} t[1] = t ngx.print(t)", "bad argument #1 to 'print' (table nested too deep)"],
    ["ngx.flush(1)", "bad argument #1 to 'flush' (boolean expected, got number)"],
  ])("%s is an error", (code, message) => expect(errorOf(code)).toBe(message));

  test("after ngx.eof the handler goes on, and output is refused", () => {
    const { run, log } = luaSite();
    const { output } = run(`ngx.say(ngx.flush()) ngx.eof() ngx.sleep(1) ngx.log(ngx.WARN, ngx.say("late"))`);
    expect([output, log]).toEqual(["nilnothing to flush\n", ["[warn] [lua] test:1: nilseen eof"]]);
  });

  test("ngx.flush(true) waits for the client, and reports its failure", () => {
    const { run, clock } = luaSite();
    const result = run("ngx.print('a') ngx.print(ngx.flush(true))", ({ host }) => {
      host.whenDrained = (done) => clock.after(500, () => done("timeout"));
    });
    expect(result).toMatchObject({ output: "aniltimeout", elapsed: 500 });
  });

  test("a response that is held back for HTTP/1.0 can still be changed", () => {
    const { output, request } = luaSite().run(
      "ngx.print('a') ngx.status = 201 ngx.header.Late = 1 ngx.print(ngx.headers_sent)",
      ({ response }) => (response.heldBack = true),
    );
    expect([output, request.response.status, request.response.headers.raw]).toEqual(["afalse", 201, ["Late", "1"]]);
  });

  test("the status and headers are fixed once sent", () => {
    const { run, log } = luaSite();
    const { output, request } = run(`local before = ngx.headers_sent ngx.status = "201" ngx.send_headers()
      ngx.status = 500 ngx.header.late = 1 ngx.print(before, ngx.headers_sent, ngx.status) ngx.exit(404)`);
    expect([output, request.response.headers.raw]).toEqual(["falsetrue201", []]);
    expect(log).toEqual([
      "[error] attempt to set ngx.status after sending out response headers",
      "[error] attempt to set ngx.header.HEADER after sending out response headers",
      "[error] attempt to set status 404 via ngx.exit after sending out the response status 201",
    ]);
  });
});

describe("ngx.header", () => {
  test.each([
    ["ngx.header.x_a = 1 ngx.header['X-A'] = 2", ["X-A", "2"]],
    ["ngx.header.A = { 1, 2 } ngx.header.B = 3 ngx.header.b = nil", ["A", "1", "A", "2"]],
    ["ngx.header.A = 1 ngx.header.A = {} ngx.header.B = 1 ngx.header.B = ''", []],
    ["ngx.header.content_type = { 'a/b', 'c/d' }", ["Content-Type", "c/d"]],
    ["ngx.header.A = 1 require('ngx.resp').add_header('A', { 2, 3 })", ["A", "1", "A", "2", "A", "3"]],
    ["ngx.header['A\\r\\nB:'] = 'x\\r\\nSet-Cookie: y\\0\\tz\\255'", ["A%0D%0AB%3A", "x%0D%0ASet-Cookie: y%00\tz\xff"]],
  ])("%s", (code, headers) => expect(headersAfter(code)).toEqual(headers));

  test("reads in any case, and several lines as an array", () => {
    expect(
      linesOf(`ngx.header["X-A"] = { "a", "b" } ngx.header.Z = 1
        local all, raw = ngx.resp.get_headers(), ngx.resp.get_headers(0, true)
        ngx.say(ngx.header.x_a[2], ngx.header.z, ngx.header.none, all.X_A[1], raw.Z, raw.z, select(2, ngx.resp.get_headers(1)))`),
    ).toEqual(["b1nila1niltruncated"]);
  });

  test("refuses a Content-Length that is no number", () => {
    expect(errorOf("ngx.header.content_length = '1x'")).toBe("failed to set header");
  });
});

describe("verdicts", () => {
  test.each([
    ["access", "", { kind: "next" }],
    ["access", "ngx.exit(ngx.OK)", { kind: "next" }],
    ["access", "ngx.say('answered')", { kind: "done" }],
    ["access", "ngx.exit(200)", { kind: "done", exitCode: 200 }],
    ["access", "pcall(ngx.exit, 403) ngx.say('never')", { kind: "status", status: 403 }],
    ["content", "", { kind: "done" }],
    ["content", "ngx.exit(204)", { kind: "status", status: 204 }],
    ["content", "ngx.status = 410 ngx.say('gone') ngx.exit(410)", { kind: "done", exitCode: 410 }],
    ["content", "ngx.say('part') ngx.exit(ngx.ERROR)", { kind: "close", status: -1 }],
    ["content", "error('early')", { kind: "status", status: 500 }],
    ["content", "ngx.say('part') error('late')", { kind: "close", status: -1 }],
    ["content", "ngx.exec('/a%20b?x=1', { y = 2 })", { kind: "exec", uri: "/a b", args: "x=1&y=2" }],
    ["content", "ngx.redirect('/there', 307)", { kind: "status", status: 307 }],
    ["rewrite", "ngx.req.set_uri('/new', true) ngx.say('never')", { kind: "jump" }],
  ])("%s: %s", (phase, code, expected) => {
    const { runtime, load } = luaSite();
    const verdicts = [];
    runPhase(runtime.detachedRequest(), phase, load(code), (verdict) => verdicts.push(verdict));
    expect(verdicts).toMatchObject([expected]);
  });

  test("a Host that throws at the end costs only its request", () => {
    const { run, log } = luaSite();
    const { verdict } = run("ngx.sleep(1)", ({ host }) => (host.end = () => expect.fail("broken")));
    expect([verdict.kind, log]).toEqual(["close", ["[alert] cannot complete the response: AssertionError: broken"]]);
  });

  test("a redirect sets Location as given", () => {
    expect(headersAfter("ngx.redirect('/a b?c=\\255')")).toEqual(["Location", "/a b?c=\xff"]);
  });

  test.each([
    ["ngx.redirect('/a\\r\\nX: y')", 'unsafe byte "0x0d" in redirect uri "/a\\x0D\\x0AX: y"'],
    ["ngx.say() ngx.redirect('/a')", "attempt to call ngx.redirect after sending out the headers"],
    ["ngx.say() ngx.exec('/a')", "attempt to call ngx.exec after sending out response headers"],
    ["ngx.exec('/../a')", "unsafe uri"],
    ["ngx.exit(ngx.AGAIN)", "bad argument to 'ngx.exit': does not accept NGX_AGAIN or NGX_DONE"],
  ])("%s is an error", (code, message) => expect(errorOf(code)).toBe(message));
});
