import { expect, test } from "vitest";
import { memoryBody } from "../../../runtime/request/body.js";
import { errorOf, luaSite } from "../../support/locations.js";

const LOCATIONS = {
  "/sleep": "local delay = ngx.req.get_uri_args().delay ngx.sleep(delay) ngx.print(delay)",
  "/echo": `ngx.print(ngx.req.get_method(), " ", ngx.req.get_body_data(), " ", ngx.req.get_headers().content_length)`,
  "/headers": `ngx.status = 201 ngx.header.X_One = 1 ngx.header["Set-Cookie"] = { "a", "b" } ngx.print("\\0\\255")`,
  "/ctx": "ngx.ctx.seen = ngx.is_subrequest ngx.req.set_header('X-Child', 1)",
  "/breaks": "ngx.print('part') error('late')",
  "/nest": "local ok, res = pcall(ngx.location.capture, '/nest') ngx.print(ok and res.body + 1 or 1)",
};
const run = (source, prepare?) => luaSite(LOCATIONS).run(source, prepare);

test("three captures of 0.2 s overlap", () => {
  const { output, elapsed } = run(`local q = { "/sleep?delay=0.2" }
    for _, res in ipairs({ ngx.location.capture_multi({ q, q, q }) }) do ngx.say(res.status, " ", res.body) end`);
  expect([output, elapsed]).toEqual(["200 0.2\n".repeat(3), 200]);
});

test("results come in the order of the queries, once the slowest has ended", () => {
  const { output, elapsed } = run(`
    local a, b, c = ngx.location.capture_multi({
      { "/sleep", { args = "delay=3" } }, { "/missing" }, { "/sleep", { args = { delay = 1 } } } })
    ngx.say(a.body, " ", b.status, " ", c.body)`);
  expect([output, elapsed]).toEqual(["3 404 1\n", 3000]);
});

test("threads that capture overlap too", () => {
  const { output, elapsed } = run(`
    local function fetch(delay) return ngx.location.capture("/sleep?delay=" .. delay) end
    for _, thread in ipairs({ ngx.thread.spawn(fetch, 2), ngx.thread.spawn(fetch, 1) }) do
      ngx.print(select(2, ngx.thread.wait(thread)).body)
    end`);
  expect([output, elapsed]).toEqual(["21", 2000]);
});

test("a result has the status, the headers and the bytes", () => {
  const { output } = run(`local res = ngx.location.capture("/headers")
    ngx.say(res.status, res.header["X-One"], res.header["Set-Cookie"], res.truncated, res.body)`);
  expect(output).toBe("2011abfalse\0\xff\n");
});

test("a capture that fails halfway is truncated", () => {
  expect(run(`local res = ngx.location.capture("/breaks") ngx.print(res.body, res.truncated)`).output).toBe("parttrue");
});

test.each([
  ["nil", "GET nil nil"],
  ["{ method = ngx.HTTP_POST }", "POST parent 6"],
  ["{ method = ngx.HTTP_PUT, body = 'own' }", "PUT own 3"],
  ["{ method = ngx.HTTP_POST, body = '' }", "POST nil 0"],
  ["{ method = ngx.HTTP_DELETE }", "DELETE nil nil"],
  ["{ method = ngx.HTTP_DELETE, always_forward_body = true }", "DELETE parent 6"],
])("with the options %s, the subrequest sees %s", (options, seen) => {
  const withBody = (request) => {
    request.body = memoryBody("parent");
    request.headers.add("Content-Length", "6");
  };
  expect(run(`ngx.print(ngx.location.capture("/echo", ${options}).body)`, withBody).output).toBe(seen);
});

test("ngx.ctx is shared only when it is passed, and headers never", () => {
  const { output } = run(`ngx.location.capture("/ctx") ngx.print(ngx.ctx.seen, " ")
    ngx.location.capture("/ctx", { ctx = ngx.ctx }) ngx.print(ngx.ctx.seen, " ", ngx.req.get_headers().x_child)`);
  expect(output).toBe("nil true nil");
});

test("the Host gets the decoded path, the joined query and the variable options", () => {
  const { run, subrequests } = luaSite();
  run(`ngx.location.capture_multi({
    { "/a%20b+c?x=1", { args = { y = "&" }, vars = { Name = 5 }, copy_all_vars = true } },
    { "/b", { copy_all_vars = true, share_all_vars = true } }, { "/c" } })`);
  expect(subrequests[0]).toMatchObject({
    request: { uri: "/a b+c", args: "x=1&y=%26" },
    variables: new Map([["name", "5"]]),
  });
  expect(subrequests.map(({ inherit }) => inherit)).toEqual(["copy", "share", "none"]);
});

test("a variable that cannot be set fails the capture, and is named in the log", () => {
  const { run, log } = luaSite();
  const { verdict } = run("ngx.location.capture('/a', { vars = { typo = 1 } })", ({ host }) => {
    host.checkVariable = () => "unknown";
  });
  expect(verdict.failure.message).toBe("test:1: failed to adjust the subrequest: -1");
  expect(log[0]).toContain('variable "typo" cannot be assigned a value');
});

test("captures nest as deep as in nginx, and no deeper", () => {
  const { run, log } = luaSite(LOCATIONS);
  expect(run(`ngx.print(ngx.location.capture("/nest").body)`).output).toBe("51");
  expect(log).toEqual(['[error] lua subrequests cycle while processing "/nest"']);
});

test("output past the limit is cut off, marked and logged", () => {
  const { run, log } = luaSite({ "/big": "for _ = 1, 9 do ngx.print('1234') end" }, { limits: { maxCaptureSize: 10 } });
  expect(run(`local res = ngx.location.capture("/big") ngx.print(res.body, res.truncated)`).output).toBe(
    "12341234true",
  );
  expect(log).toEqual(['[error] the captured output of "/big" is over the limit of 10 bytes']);
});

test.each(["ngx.exit(200)", "ngx.exec('/x')", "ngx.redirect('/x')"])(
  "%s is refused while a capture is pending",
  (code) => {
    const { output } = run(`ngx.thread.spawn(function() ngx.location.capture("/sleep?delay=1") end)
    ngx.print(select(2, pcall(function() ${code} end)))`);
    expect(output).toBe("test:2: attempt to abort with pending subrequests");
  },
);

test.each(["ngx.exit(444)", "error('x')"])("%s drops the connection and the pending captures", (code) => {
  const { verdict, elapsed } = run(
    `ngx.thread.spawn(function() ngx.location.capture("/sleep?delay=9") end) ngx.sleep(1) ${code}`,
  );
  expect([verdict.kind, elapsed]).toEqual(["close", 1000]);
});

test.each([
  ["capture()", "expecting one or two arguments"],
  ["capture('/a/../b')", "unsafe uri in argument #1: /a/../b"],
  ["capture('/a/%2e%2e')", "unsafe uri in argument #1: /a/%2e%2e"],
  ["capture('/a%00')", "unsafe uri in argument #1: /a%00"],
  ["capture('/a', { method = 'POST' })", "Bad http request method"],
  ["capture('/a', { body = {} })", "Bad http request body"],
  ["capture('/a', { args = true })", "Bad args option value"],
  ["capture('/a', { vars = { a = {} } })", "attempt to use bad variable value type table"],
  ["capture('/a', { ctx = 1 })", "Bad ctx option value type number, expected a Lua table"],
  ["capture_multi({})", "at least one subrequest should be specified"],
  ["capture_multi({ { '/a' }, '/b' })", "the query argument 1 is not a table, but a string"],
])("%s is an error", (code, message) => expect(errorOf(`ngx.location.${code}`)).toBe(message));
