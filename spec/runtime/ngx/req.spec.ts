import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BodyWriter } from "../../../runtime/request/body.js";
import { HeaderList } from "../../../runtime/request/header-list.js";
import { folderWith } from "../../support/folder.js";
import { errorOf, linesOf, luaSite } from "../../support/locations.js";

describe("the request line", () => {
  test("method, URI and query can be changed", () => {
    const { output, request } = luaSite().run(`
      ngx.req.set_method(ngx.HTTP_PATCH) ngx.req.set_uri("/a b") ngx.req.set_uri_args("q=x y\\n&flag")
      local args = ngx.req.get_uri_args()
      ngx.print(ngx.req.get_method(), args.q, args.flag, ngx.req.is_internal())`);
    expect(output).toBe("PATCHx y\ntruetrue");
    expect(request).toMatchObject({ uri: "/a b", args: "q=x%20y%0A&flag", targetChanged: true });
  });

  test("arguments past the limit are reported, and a table can be reused", () => {
    const code = `local tab = { old = 1 } local args, err = ngx.req.get_uri_args(2, tab)
      ngx.say(args == tab, tab.old, tab.a, tab.b, err)`;
    expect(linesOf(code, (request) => (request.args = "a=1&a=2&b=3"))).toEqual(["truenil12niltruncated"]);
  });

  test.each([
    ["set_method(3)", "unsupported HTTP method: 3"],
    ["set_uri('')", "attempt to use zero-length uri"],
    ["set_uri('/a\\n')", `unsafe byte "0x0a" in uri "/a\\x0A" (maybe you want to set the 'binary' argument?)`],
    ["set_uri('/a', true)", "API disabled in the context of content_by_lua*"],
    ["set_header('Host', 'a/b')", "failed to set header"],
    ["get_post_args()", "no request body found; maybe you should turn on lua_need_request_body?"],
    ["set_body_data('x')", "request body not read yet"],
    ["append_body('x')", "request_body not initialized"],
  ])("%s is an error", (code, message) => expect(errorOf(`ngx.req.${code}`)).toBe(message));
});

describe("headers", () => {
  const sent = Object.freeze(["User-Agent", "curl", "X-Two", "1", "x-two", "2"]);
  const withHeaders = (request) => (request.headers = new HeaderList(sent));

  test("are found in any spelling, unless raw", () => {
    const code = `local h, raw = ngx.req.get_headers(), ngx.req.get_headers(0, true)
      ngx.say(h.user_agent, h["USER-AGENT"], h.x_two, " ", raw["User-Agent"], raw["user-agent"], raw["X-Two"])
      ngx.say(select(2, ngx.req.get_headers(2)))`;
    expect(linesOf(code, withHeaders)).toEqual(["curlcurl12 curlnil1", "truncated"]);
  });

  test.each([
    ["ngx.req.set_header('X-Two', 'a\\r\\nb')", ["User-Agent", "curl", "X-Two", "a%0D%0Ab"]],
    ["ngx.req.clear_header('x-TWO') ngx.req.set_header('user-agent', nil)", []],
    ["ngx.req.set_header('User-Agent', { 'a', 'b' }) ngx.req.set_header('X-Two', {})", ["User-Agent", "b"]],
    ["require('ngx.req').add_header('X-Two', 3)", [...sent, "X-Two", "3"]],
    ["require('ngx.req').add_header('X-Two', '')", [...sent, "X-Two", ""]],
  ])("%s", (code, lines) => expect(luaSite().run(code, withHeaders).request.headers.raw).toEqual(lines));
});

describe("the body", () => {
  function post(body, source) {
    const folder = folderWith({ "given.txt": "from a file" });
    const site = luaSite({}, { settings: { bodyBufferSize: 10, bodyTempPath: join(folder, "temp") } });
    site.runtime.vm.globals.set("folder", folder);
    const result = site.run(source, (request) => {
      request.host.readBody = (done) =>
        site.clock.after(1, () => {
          if (typeof body === "number") return done(body);
          const writer = new BodyWriter(request);
          for (const byte of Buffer.from(body, "latin1")) writer.append(Buffer.of(byte));
          writer.finish();
          done();
        });
    });
    return { ...result, folder };
  }

  test("a small one is in memory", () => {
    const code = `ngx.print(ngx.req.get_body_data()) ngx.req.read_body() ngx.req.read_body()
      ngx.print(ngx.req.get_body_data(), ngx.req.get_body_file(), ngx.req.get_post_args().a)`;
    expect(post("a=%41\xff", code).output).toBe("nila=%41\xffnilA\xff");
  });

  test("a large one is in a file that goes with the request", () => {
    const { output, folder } = post(
      "more than ten\xff",
      `ngx.req.read_body() local file = io.open(ngx.req.get_body_file())
       ngx.print(ngx.req.get_body_data(), file:read("*a"), ngx.req.get_post_args()) file:close()`,
    );
    expect(output).toBe("nilmore than ten\xffnilrequest body in temp file not supported");
    expect(readdirSync(join(folder, "temp"))).toEqual([]);
  });

  test("a failure to read it ends the request with its status", () => {
    expect(post(413, "pcall(ngx.req.read_body) ngx.say('never')").verdict).toEqual({ kind: "status", status: 413 });
  });

  test.each([
    ["ngx.req.set_body_data('new')", "3 new false"],
    ["ngx.req.init_body(4) ngx.req.append_body('ab') ngx.req.append_body('cd') ngx.req.finish_body()", "4 abcd false"],
    ["ngx.req.init_body(4) ngx.req.append_body('abcde') ngx.req.finish_body()", "5 nil true"],
    ["ngx.req.set_body_file(folder .. '/given.txt')", "11 nil true"],
  ])("%s replaces it, and its length", (code, expected) => {
    const report = `ngx.print(ngx.req.get_headers().content_length, " ", ngx.req.get_body_data(), " ", ngx.req.get_body_file() ~= nil)`;
    expect(post("old", `ngx.req.read_body() ${code} ${report}`).output).toBe(expected);
  });

  test("a temporary file goes as soon as the body is replaced", () => {
    const code = `ngx.req.read_body() local file = ngx.req.get_body_file()
      ngx.req.set_body_file(file, true) ngx.print(os.rename(file, file))
      ngx.req.set_body_data("new") ngx.print((os.rename(file, file)))`;
    expect(post("more than ten", code).output).toBe("truenil");
  });

  test.each([true, false])("a given file is removed only on request: %s", (clean) => {
    const { folder } = post("", `ngx.req.read_body() ngx.req.set_body_file(folder .. "/given.txt", ${clean})`);
    expect(existsSync(join(folder, "given.txt"))).toBe(!clean);
  });
});
