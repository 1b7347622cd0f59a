// What ngx_lua has gained since 0.10.23. The nginx that runs spec/cases/ is too old for these.
import { expect, test } from "vitest";
import { memoryBody } from "../../../runtime/request/body.js";
import { errorOf, linesOf } from "../../support/locations.js";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function get(locations: Record<string, string>, ...headers: string[]) {
  const { ask } = await serveSite(() => ({ locations }));
  return ask(["GET /", ...headers].join("\n"));
}

const serveConfig = (config: string, files = {}) =>
  serveSite(() => ({ config: "nginx.conf", configPrefix: folderWith({ ...files, "nginx.conf": config }) }));

test("a capture's headers replace its parent's, for that capture alone", async () => {
  const locations = {
    "= /show": `local var = ngx.var ngx.say(var.http_x_a, " ", var.http_x_b, " ", var.http_x_c, " ", var.cookie_id)`,
    "= /": `
      local headers = { ["x-A"] = 1, ["X-B"] = "", ["X-C"] = "a\\r\\nb", Cookie = "id=new" }
      local changed, plain = ngx.location.capture_multi { { "/show", { headers = headers } }, { "/show" } }
      ngx.print(changed.body, plain.body, ngx.var.http_x_a)`,
  };
  const { body } = await get(locations, "X-A: a", "X-B: b", "Cookie: id=old");
  expect(body).toBe("1 nil a%0D%0Ab new\na b nil old\na");
});

test.each([
  [`"X-A: 1"`, "Bad headers option value"],
  [`{ "X-A: 1" }`, 'attempt to use a non-string key in the "vars" option table'],
  [`{ A = {} }`, "attempt to use bad variable value type table"],
  [`{ Host = "a/b" }`, "failed to adjust the subrequest: -1"],
  [`{ ["Content-Length"] = "many" }`, "failed to adjust the subrequest: -1"],
])("a capture refuses the headers %s", (headers, message) => {
  expect(errorOf(`ngx.location.capture("/", { headers = ${headers} })`)).toBe(message);
});

test("every challenge in WWW-Authenticate is sent", async () => {
  const { headers } = await get({
    "= /": `
      ngx.header.WWW_Authenticate = "replaced"
      ngx.header.WWW_Authenticate = { "Basic", "Bearer" }
      require("ngx.resp").add_header("WWW-Authenticate", "Digest")
      ngx.exit(401)`,
  });
  expect(headers["www-authenticate"]).toBe("Basic | Bearer | Digest");
});

test("a header with an underscore is found in any case, ahead of one with a hyphen", () => {
  const source = `
    ngx.req.set_header("x_id", "underscore") ngx.req.set_header("x-id", "hyphen") ngx.req.set_header("x-to", "only")
    local headers = ngx.req.get_headers()
    ngx.say(headers.X_Id, " ", headers["X-Id"], " ", headers.X_To)`;
  expect(linesOf(source)).toEqual(["underscore hyphen only"]);
});

test("get_body_data gives at most max_bytes, and 0 is no limit", () => {
  const source = "for _, max in ipairs { 2, 99, 0 } do ngx.say(ngx.req.get_body_data(max)) end";
  expect(linesOf(source, (request) => (request.body = memoryBody("hello")))).toEqual(["he", "hello", "hello"]);
});

test("decode_base64mime skips what is outside the alphabet", () => {
  const source = `for _, text in ipairs { "aGVs\\r\\n bG8=ignored", "a-_G*k", "a\\n" } do ngx.say(ngx.decode_base64mime(text)) end`;
  expect(linesOf(source)).toEqual(["hello", "hi", "nil"]);
});

test("set_status gives the status its own phrase, which stays on one line", async () => {
  const answer = (call: string) => get({ "= /": `local resp = require "ngx.resp" ${call} ngx.say(ngx.status)` });
  expect(await answer(`resp.set_status(531, "Mine\\r\\nA: b")`)).toMatchObject({
    status: 531,
    reason: "Mine%0D%0AA: b",
  });
  expect(await answer(`resp.set_status(531, "Mine") resp.set_status("404")`)).toMatchObject({ reason: "Not Found" });
});

test.each(["ngx.status = 99", "ngx.status = 1000", `require("ngx.resp").set_status(0)`])(
  "%s is logged, and changes nothing",
  async (call) => {
    const { ask, log } = await serveSite(() => ({ locations: { "= /": `ngx.status = 201 ${call}` } }));
    expect((await ask("GET /")).status).toBe(201);
    expect(log).toEqual([expect.stringMatching(/^invalid HTTP status code \d+$/)]);
  },
);

test("bypass_if_checks leaves the request's conditions untested", async () => {
  const handler = `ngx.header.ETag = '"a"' ngx.print("body")`;
  expect((await get({ "= /": handler }, 'If-Match: "b"')).status).toBe(412);
  const bypassing = { "= /": `require("ngx.resp").bypass_if_checks() ${handler}` };
  expect((await get(bypassing, 'If-Match: "b"', 'If-None-Match: "a"')).body).toBe("body");
});

test("precontent_by_lua runs after access and try_files, and may wait, answer or pass on", async () => {
  const server = `server {
    location /a {
      access_by_lua_block { ngx.ctx.steps = "access" }
      precontent_by_lua_block {
        ngx.sleep(0.001)
        ngx.ctx.steps = ngx.ctx.steps .. " " .. ngx.get_phase() .. " " .. ngx.location.capture("/text").body
        if ngx.var.arg_exit then ngx.exit(403) elseif ngx.var.arg_say then ngx.print("early") end
      }
      content_by_lua_block { ngx.print(ngx.ctx.steps) }
    }
    location /text { return 200 captured; }
    location /try { try_files /none /text; precontent_by_lua_file refuse.lua; }
  }`;
  const files = { "refuse.lua": "ngx.exit(410)" };
  const { ask } = await serveConfig(server, files);
  expect((await ask("GET /a")).body).toBe("access precontent captured");
  expect((await ask("GET /a?exit=1")).status).toBe(403);
  expect((await ask("GET /a?say=1")).body).toBe("early");
  expect((await ask("GET /try")).body).toBe("captured");
  const early = await serveConfig(`precontent_by_lua_no_postpone on; ${server}`, files);
  expect((await early.ask("GET /try")).status).toBe(410);
});

test("lua_capture_error_log keeps the latest lines that pass the filter", async () => {
  const { ask } = await serveConfig(`lua_capture_error_log 4k;
    init_by_lua_block { assert(require("ngx.errlog").set_filter_level(ngx.WARN)) }
    server { location / { content_by_lua_block {
      local errlog = require "ngx.errlog"
      for i = 1, 100 do ngx.log(ngx.WARN, "line ", i) ngx.log(ngx.NOTICE, "filtered") end
      local first = errlog.get_logs(1, { "a", "b", "c", "d", "e" })
      ngx.say(first[1] == ngx.WARN, " ", first[2] == ngx.now(), " ", first[4], " ", #errlog.get_logs())
      local rest = errlog.get_logs(0)
      ngx.say(#rest < 3 * 30, " ", #errlog.get_logs(), " ", select(2, errlog.set_filter_level(9)))
      ngx.print(rest[#rest])
    } } }`);
  const lines = (await ask("GET /")).body.split("\n");
  expect(lines.slice(0, 2)).toEqual(["true true nil 30", "true 0 bad log level: 9"]);
  expect(lines[2]).toMatch(/^\d{4}\/.* \[warn\] .* line 100, client: 127\.0\.0\.1, .*request: "GET \/ HTTP\/1\.1"/);
});

test("without that directive, or with too little room, capturing says what is wrong", async () => {
  expect(linesOf(`ngx.say(select(2, require("ngx.errlog").get_logs()))`)).toEqual([
    'directive "lua_capture_error_log" is not set',
  ]);
  await expect(serveConfig("lua_capture_error_log 3k; server {}")).rejects.toThrow("minimum size is 4096");
});

test("the request's cosockets tell the descriptor of the client's connection", async () => {
  const handler = `
    local body = ngx.req.socket()
    ngx.ctx.fd = body:getfd()
    body:receive(1)
    local raw = ngx.req.socket(true)
    raw:send { "HTTP/1.1 200 OK\\r\\nA: b\\r\\n\\r\\n", tostring(ngx.ctx.fd > 2 and raw:getfd() == ngx.ctx.fd) }`;
  const { ask } = await serveSite(() => ({ locations: { "= /": handler } }));
  expect((await ask("POST /\n\na")).body).toBe("true");
});
